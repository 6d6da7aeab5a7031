package marginal

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Bandwidth is Silverman's rule for a normal kernel, 0.9·min(sd, IQR/1.34)·n^(−1/5), with n the effective
// sample size.
func (points Points) Bandwidth(sd float64) float64 {
	squares := 0.0
	for _, point := range points {
		squares += point.Weight * point.Weight
	}
	if quartiles := points.Quantile(0.75) - points.Quantile(0.25); quartiles > 0 {
		sd = min(sd, quartiles/1.34)
	}
	return 0.9 * sd * math.Pow(squares, 0.2)
}

// A Kernel holds the scratch for Mode.
type Kernel struct{ bins, density []float64 }

// The density is found at binsPerWidth places in a bandwidth, and the kernel is cut off at four.
const binsPerWidth, kernelBins = 4, 4 * 4

var kernelShape = func() (shape [2*kernelBins + 1]float64) {
	for i := range shape {
		u := float64(i-kernelBins) / binsPerWidth
		shape[i] = math.Exp(-u * u / 2)
	}
	return shape
}()

// Mode is the peak of the weighted kernel density, which Gove (2009) takes as the MAP estimate. Points are
// shared between the two nearest bins. Wide gaps part them into runs, so a far outlier costs nothing.
func (k *Kernel) Mode(points Points, sd float64) (mode float64) {
	step, highest := points.Bandwidth(sd)/binsPerWidth, 0.0
	if !(step > Rounding*math.Abs(points.Quantile(0.5))) {
		return points.Quantile(0.5)
	}
	for len(points) > 0 {
		end := 1
		for end < len(points) && points[end].X-points[end-1].X < 2*kernelBins*step {
			end++
		}
		origin := points[0].X - step
		count := int((points[end-1].X-origin)/step) + 3
		k.bins, k.density = linalg.Sized(k.bins, count+2*kernelBins), linalg.Sized(k.density, count)
		clear(k.bins)
		for _, point := range points[:end] {
			whole, part := math.Modf((point.X - origin) / step)
			k.bins[kernelBins+int(whole)] += (1 - part) * point.Weight
			k.bins[kernelBins+int(whole)+1] += part * point.Weight
		}
		for i := range k.density {
			k.density[i] = vec.Dot(kernelShape[:], k.bins[i:])
		}
		inner := k.density[1 : count-1]
		if i := 1 + slices.Index(inner, vec.Largest(inner)); k.density[i] > highest {
			left, right := k.density[i]-k.density[i-1], k.density[i]-k.density[i+1]
			offset := (left - right) / max(2*(left+right), 1e-300) // of a parabola's top
			highest = k.density[i]
			mode = origin + step*(float64(i)+offset)
		}
		points = points[end:]
	}
	return mode
}
