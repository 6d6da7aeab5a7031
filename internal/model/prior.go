package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// learnedMean is where the prior of estimated param j is centred.
func (m *Evaluator) learnedMean(j int, centre []float64) float64 {
	if len(centre) == m.Size {
		return centre[m.Own+j]
	}
	return m.Learned[j].Mean
}

// SamplePrior draws each lane of dst from the prior, moved to centre unless that is nil.
func (m *Evaluator) SamplePrior(dst *linalg.Matrix, centre []float64, rng *random.Stream) error {
	params := m.scratch.Resize(m.Size, dst.Cols)
	for j, l := range m.Learned {
		row := params.Row(m.Own + j)
		rng.Normals(row)
		vec.Scale(row, math.Sqrt(l.Var), row)
		vec.Shift(row, m.learnedMean(j, centre), row)
	}
	if err := m.Prior.Noise.Prepare(params); err != nil {
		return err
	}
	m.Prior.Evaluate(dst, params, nil)
	for row := range min(len(centre), m.Own) {
		vec.Fill(dst.Row(row), centre[row])
	}
	m.Prior.Noise.Add(dst, rng)
	return nil
}

// PriorMoments sets mean, and root such that the covariance is root·rootᵀ, to those of the prior
// moved to centre unless that is nil. Centre may be mean itself.
func (m *Evaluator) PriorMoments(mean []float64, root *linalg.Matrix, centre []float64) error {
	return m.SplitPrior(mean, root, nil, centre)
}

// SplitPrior is the same with the covariance root·rootᵀ + diag(rest). Unless the rest is nil, it takes noise that is
// independent, which then needs no square matrix.
func (m *Evaluator) SplitPrior(mean []float64, root *linalg.Matrix, rest, centre []float64) error {
	m.scratch.Resize(2*m.Size, 1)
	params, result := m.scratch.RowRange(0, m.Size), m.scratch.RowRange(m.Size, 2*m.Size)
	for j := range m.Learned {
		params.Data[m.Own+j] = m.learnedMean(j, centre)
	}
	if err := m.Prior.Noise.Prepare(&params); err != nil {
		return err
	}
	slopes, err := m.Prior.Linearise(&result, &params)
	if err != nil {
		return err
	}
	copy(result.Flat(), centre)
	copy(mean, result.Flat())

	noise, factor := m.Prior.Noise, &linalg.Matrix{}
	clear(rest)
	if rest != nil && noise.Independent() {
		for row := range noise.Size {
			rest[row] = noise.SD(row, 0) * noise.SD(row, 0)
		}
	} else {
		factor = noise.Factor()
	}

	// The estimated params have columns of their own, through which they also move the states' means.
	root.Resize(m.Size, factor.Cols+len(m.Learned)).Zero().CopyFrom(factor)
	for e, slope := range slopes.Value {
		row, j := int(slopes.Row[e]), int(slopes.Col[e])-m.Own
		if row >= min(len(centre), m.Own) {
			root.Row(row)[factor.Cols+j] += slope * math.Sqrt(m.Learned[j].Var)
		}
	}
	return nil
}

// PriorMarginals sets the mean and the variance of each component of the prior, moved to centre unless that is nil.
// The estimated params count as known in the states' prior.
func (m *Evaluator) PriorMarginals(mean, variance, centre []float64) error {
	params, result := m.scratch.Resize(m.Size, 1), linalg.Column(mean)
	for j, l := range m.Learned {
		params.Data[m.Own+j], variance[m.Own+j] = m.learnedMean(j, centre), l.Var
	}
	if err := m.Prior.Noise.Prepare(params); err != nil {
		return err
	}
	m.Prior.Evaluate(&result, params, nil)
	copy(mean, centre)
	for row := range m.Own {
		sd := m.Prior.Noise.SD(row, 0)
		variance[row] = sd * sd
	}
	return nil
}
