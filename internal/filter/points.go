package filter

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Drift is the normal noise that the estimated params take at one step.
type Drift struct {
	First int // the row of the first param
	Mean  []float64
	Root  Matrix // the covariance is Root·Rootᵀ

	draws Matrix
}

// Acts reports whether there is any noise. It is false of nil.
func (d *Drift) Acts() bool { return d != nil && d.Root.Cols > 0 }

// Params views the rows of the estimated params in a matrix with a row for each component.
func (d *Drift) Params(m *Matrix) Matrix { return m.RowRange(d.First, d.First+len(d.Mean)) }

// AddToPoints gives each point a draw of its own.
func (d *Drift) AddToPoints(points *Matrix, rng *Stream) {
	if !d.Acts() {
		return
	}
	params := d.Params(points)
	rng.Normals(d.draws.Resize(d.Root.Cols, points.Cols).Flat())
	linalg.AddProduct(&params, &d.Root, &d.draws)
	for j, mean := range d.Mean {
		vec.Shift(params.Row(j), mean, params.Row(j))
	}
}

// Points are an Adjustable belief that is held as a sample: particles, or the members of an ensemble.
type Points struct {
	X       Matrix
	Weights []float64 // nil if they are equal
	Rng     *Stream
}

// AddDrift gives each point a draw of the drift.
func (p *Points) AddDrift(drift *Drift) { drift.AddToPoints(&p.X, p.Rng) }

// Scale multiplies each point's distance from the mean in one component.
func (p *Points) Scale(row int, factor float64) {
	x := p.X.Row(row)
	mean := vec.Sum(x) / float64(len(x))
	if p.Weights != nil {
		mean = vec.Dot(p.Weights, x) / vec.Sum(p.Weights)
	}
	vec.Apply(vec.MulAdd, x, x, []float64{factor}, []float64{(1 - factor) * mean})
}

// Shift adds to one component of every point.
func (p *Points) Shift(row int, offset float64) { vec.Shift(p.X.Row(row), offset, p.X.Row(row)) }
