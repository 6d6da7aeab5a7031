package dist

import (
	"fmt"
	"strings"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A counter draws counts: by inversion where the mean is small, and by Hörmann's transformed rejection elsewhere.
// Its first argument is the mean, which is NaN if any is out of range.
type counter struct {
	small []*rejection // for each of the searches
	large *rejection
}

// searches are how far inversion first looks, given the largest mean. That finds 99% of the draws or more.
var searches = [...]struct {
	belowMean float64
	steps     int
}{{0.6, 3}, {3.4, 8}, {8.8, 16}, {17, 28}, {largeMean, 46}}

// Below largeMean, a count exceeds longestSearch with a chance of 10⁻¹⁹, which no uniform can tell from 0.
const largeMean, longestSearch = 32, 96

// newCounter takes the lines of the inversion and of the rejection. The first define mass0, the chance of 0; and
// a and b, for which the chance of k is a/k + b times that of k − 1.
func newCounter(args []string, inversion, transformed string) *counter {
	c := &counter{large: newRejection(args, []variate{uniformCalled("u"), uniformCalled("v")}, transformed)}
	c.large.quick = c.large.trial.withResults("squeezed")

	// ahead is the distribution function less u. Its floor is −1 until it passes u, and then 0.
	var text strings.Builder
	text.WriteString(inversion + `
		ahead0 = mass0 - u
		count0 = 0 - floor(ahead0)
	`)
	for k := 1; k <= longestSearch; k++ {
		fmt.Fprintf(&text, `
			mass%[1]d = mass%[2]d*(a*(1/%[1]d) + b)
			ahead%[1]d = ahead%[2]d + mass%[1]d
			count%[1]d = count%[2]d - floor(ahead%[1]d)
			within%[1]d = if(ahead%[1]d < 0, again, max(count%[1]d, 0))
		`, k, k-1)
	}
	fmt.Fprint(&text, "trial = within", longestSearch)

	whole := newRejection(args, []variate{uniformCalled("u")}, text.String())
	for _, search := range searches {
		r := *whole
		r.quick = whole.trial.withResults(fmt.Sprint("within", search.steps))
		c.small = append(c.small, &r)
	}
	return c
}

// The rejection is PTRS (Hörmann 1993, on the Poisson distribution). Many programs shift it by 0.43, with which the
// hat falls 0.4% below the distribution at some means.
var poissons = newCounter([]string{"mean"}, `
	mass0 = exp(-mean)
	a = mean
	b = 0
`, `
	b = 0.931 + 2.53*sqrt(mean)
	a = -0.059 + 0.02483*b
	room = 0.5 - abs(u - 0.5)
	k = floor(mean) + floor((2*a/room + b)*(u - 0.5) + (mean - floor(mean) + 0.445))
	squeezed = if(room >= 0.07, if((0.9277 - v)*(b - 2) >= 3.6224, k, again), again)

	hat = (1.1239 + 1.1328/(b - 3.4))/(a/room^2 + b)
	log_chance = -deviance(k, mean) - rest_of_count(k)
	trial = if(k >= 0, if(log(v*hat) <= log_chance, k, again), again)
`)

// The rejection is BTRS (Hörmann 1993, on the binomial distribution). Both need p ≤ ½.
var binomials = newCounter([]string{"mean", "n", "p"}, `
	mass0 = exp(n*log1p(-p))
	a = (n + 1)*-b
	b = p/(p - 1)
`, `
	sd = sqrt(mean*(1 - p))
	b = 1.15 + 2.53*sd
	a = -0.0873 + 0.0248*b + 0.01*p
	room = 0.5 - abs(u - 0.5)
	k = floor(mean) + floor((2*a/room + b)*(u - 0.5) + (mean - floor(mean) + 0.5))
	squeezed = if(room >= 0.07, if((0.92 - v)*b >= 4.2, k, again), again)

	# The chance of k over that of the mode, by Stirling's formula for each of the four factorials
	mode = floor(mean + p)
	shift = k - mode
	log_chance = shift*log(p*(n - mode + 1)/((1 - p)*(mode + 1)))
	    - (k + 0.5)*log1p(shift/(mode + 1)) - (n - k + 0.5)*log1p(-shift/(n - mode + 1))
	    + stirling_error(mode + 1) + stirling_error(n - mode + 1) - stirling_error(k + 1) - stirling_error(n - k + 1)
	hat = (2.83*b + 5.1)*sd*room^2/(b*(a + b*room^2))
	trial = if(min(k, n - k) >= 0, if(log(v*hat) <= log_chance, k, again), again)
`)

func (c *counter) draw(w *workspace, dst []float64, args [][]float64, rng *random.Stream) {
	means := args[0]
	largest := vec.Largest(means)
	if largest < largeMean {
		c.inversion(largest).draw(w, dst, args, rng)
		return
	}

	small, large := w.split(means, largeMean)
	if len(small) == 0 {
		c.large.draw(w, dst, args, rng)
		return
	}
	w.drawLanes(c.large, dst, large, args, rng)
	w.drawLanes(c.inversion(largeMean), dst, small, args, rng)
}

func (c *counter) inversion(largestMean float64) *rejection {
	i := 0
	for searches[i].belowMean < largestMean {
		i++
	}
	return c.small[i]
}
