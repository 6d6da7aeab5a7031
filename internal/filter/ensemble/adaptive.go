package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// probes are rows of mean 0 and variance 1 that have nothing to do with the observations. Whatever spread an analysis
// takes from them, it takes through spurious correlations, and adaptive inflation gives that back (Evensen 2009).
type probes struct {
	rows    linalg.Matrix // row r belongs to factor r mod len(factors)
	factors []float64     // one for all states, or one for each; NaN until it is measured
}

func newProbes(f *ensemble) *probes {
	// Evensen found 100 enough. A local analysis needs some at every state.
	count, factors := 100, 1
	if f.local != nil {
		count, factors = 16*f.model.Size, f.model.Size
	}
	return &probes{rows: *linalg.New(count, f.members), factors: make([]float64, factors)}
}

func (p *probes) draw(rng *filter.Stream) *linalg.Matrix {
	rng.Normals(p.rows.Flat())
	for i := range p.rows.Rows {
		row := p.rows.Row(i)
		vec.Scale(row, 1/deviation(row), row)
	}
	vec.Fill(p.factors, math.NaN())
	return &p.rows
}

// deviation centres x, and returns its standard deviation.
func deviation(x []float64) float64 {
	centre(x, x)
	return math.Sqrt(vec.Dot(x, x) / float64(len(x)-1))
}

// restoring is one over the mean deviation that the analysis has left to a state's probes.
func (p *probes) restoring(state int) float64 {
	own := state % len(p.factors)
	if math.IsNaN(p.factors[own]) {
		var sum, count float64
		for i := own; i < p.rows.Rows; i += len(p.factors) {
			sum += deviation(p.rows.Row(i))
			count++
		}
		p.factors[own] = count / sum
	}
	return p.factors[own]
}
