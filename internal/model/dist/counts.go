package dist

import (
	"fmt"
	"slices"
	"strings"
)

var bernoulli = &Law{
	Name: "Bernoulli", Args: []string{"p"}, Requires: "a p in [0, 1]", Count: true,
	variates: []variate{uniformCalled("u")},
	lines: `
		valid = p >= 0 and p <= 1
		high = 1
		mean = p
		variance = p*(1 - p)
		log_p = if(x, log(p), log1p(-p))
		draw = u < p
	`,
}

// binomialDraw counts the rarer of success and failure. It rounds an n that is all but whole.
const binomialDraw = `
	trials = floor(n + 0.5)
	drawable = valid and abs(n - trials) <= 1e-6
	high = trials

	valid_trials = if(drawable, trials, nan)
	rarer = min(p, 1 - p)
	rarer_mean = valid_trials*rarer
	draw = if(p > 0.5, trials - count, count)
`

var binomialVariate = variate{"count", binomials.draw, []string{"rarer_mean", "valid_trials", "rarer"}}

var binomial = &Law{
	Name: "Binomial", Args: []string{"n", "p"}, Requires: "a whole n of 0 or more, and a p in [0, 1]", Count: true,
	variates: []variate{binomialVariate},
	lines: binomialDraw + `
		valid = min(n, rarer) >= 0
		mean = n*p
		variance = n*p*(1 - p)
		log_p = rest_of_count(trials) - rest_of_count(trials - x) - rest_of_count(x)
		    - deviance(x, trials*p) - deviance(trials - x, trials*(1 - p))
		checked_draw = draw  # the count is NaN already
	`,
}

var betaBinomial = &Law{
	Name: "BetaBinomial", Args: []string{"n", "a", "b"}, Count: true,
	Requires: "a whole n of 0 or more, and a and b of 0 or more that are not both 0",
	variates: slices.Concat(betaVariates, []variate{binomialVariate}),
	lines: betaDraw + binomialDraw + `
		valid = n >= 0 and shapes_valid
		certain = trials == 0 or a == 0 or b == 0
		mean = n*(a/(a + b))
		variance = mean*(b/(a + b))*(1 + (n - 1)/(a + b + 1))
		p = share

		# By Bayes' rule at any p, the chance is likelihood·prior/posterior. The posterior's mean keeps each small.
		a_after = a + x
		b_after = b + (trials - x)
		p_after = a_after/(a_after + b_after)
		q_after = b_after/(a_after + b_after)
		log_p = log_split(x, trials - x, p_after, q_after) + log_beta_kernel(a, b, p_after, q_after)
		    - log_beta_kernel(a_after, b_after, p_after, q_after)
	`,
}

var poisson = &Law{
	Name: "Poisson", Args: []string{"mean"}, Requires: "a mean of 0 or more", Count: true,
	variates: []variate{{"draw", poissons.draw, []string{"valid_mean"}}},
	lines: `
		valid = not_negative(mean)
		variance = mean
		log_p = 0 - deviance(x, mean) - rest_of_count(x)
		valid_mean = if(valid, mean, nan)
	`,
}

// A draw is Poisson, with a mean that is drawn from a gamma.
var negativeBinomial = &Law{
	Name: "NegativeBinomial", Args: []string{"mean", "size"}, Count: true,
	Requires: "a mean of 0 or more, and a positive size",
	variates: []variate{
		{"g", marsagliaTsang.draw, []string{"raised_size"}}, uniformCalled("u"),
		{"draw", poissons.draw, []string{"rate"}},
	},
	lines: smallShapes + `
		valid = not_negative(mean) and (size > 0 or size == 0 and mean == 0)
		certain = mean == 0
		variance = mean + if(size, mean^2/size, 0)

		# s/(s + x) times the binomial chance of x successes and s failures, at p = mean/(s + mean)
		s = min(size, 1e30)
		ratio = (s + x)/(s + mean)
		log_p = rest(s + x) - rest(s) - rest_of_count(x) - log1p(x/s) - deviance(x, mean*ratio) - s*gap(ratio)

		raised_size = if(valid, raised(s), nan)
		rate = mean*(g*exp(log_shrink(s, u))/s)
	`,
}

// Chances that were typed with few digits may miss a sum of 1. They are rescaled.
var categorical = &Law{
	Name: "Categorical", Requires: "chances of 0 or more that sum to 1", Count: true,
	variates: []variate{uniformCalled("u")},
	linesFor: func(count int) string {
		var text strings.Builder
		text.WriteString(`
			total0 = p0
			least0 = p0
			moment0 = 0
			spread0 = p0*mean^2
			chosen0 = p0
			passed0 = 0
		`)
		for i := 1; i < count; i++ {
			fmt.Fprintf(&text, `
				total%[1]d = total%[2]d + p%[1]d
				least%[1]d = min(least%[2]d, p%[1]d)
				moment%[1]d = moment%[2]d + %[1]d*p%[1]d
				spread%[1]d = spread%[2]d + (%[1]d - mean)^2*p%[1]d
				chosen%[1]d = if(x == %[1]d, p%[1]d, chosen%[2]d)
				passed%[1]d = passed%[2]d + (total%[2]d < u*total)
			`, i, i-1)
		}
		fmt.Fprintf(&text, `
			total = total%[1]d
			valid = least%[1]d >= -1e-12 and abs(total - 1) <= 0.002  # as 1 − p − q may be by rounding
			high = %[1]d
			mean = moment%[1]d/total
			variance = max(spread%[1]d/total, 0)
			log_p = log(max(chosen%[1]d, 0)/total)
			draw = passed%[1]d
		`, count-1)
		return text.String()
	},
}
