package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Named noise is seen through central differences at ±√3 standard deviations (Nørgaard, Poulsen and Ravn
// 2000). With u and v the two changes, the mean moves by (u + v)/6, and the noise is that of the columns
// (u − v)/√12 and (u + v)/√18.
const reach = 1.7320508075688772

// differenceEach moves all the noise at once, in every member, where each row has a component of its own.
func (in *innovation) differenceEach() {
	f, stage := in.f, in.stage
	in.noise.Resize(stage.Noise.Size, f.members)
	for c := range in.noise.Rows {
		for lane := range f.members {
			in.noise.Set(c, lane, reach*stage.Noise.SD(c, lane))
		}
	}

	up, down := in.results.Resize(stage.Rows, f.members), in.spread.Resize(stage.Rows, f.members)
	stage.Evaluate(up, &f.X, &in.noise)
	vec.Scale(in.noise.Flat(), -1, in.noise.Flat())
	stage.Evaluate(down, &f.X, &in.noise)

	for i, row := range in.rows {
		u, v, predicted := up.Row(row), down.Row(row), in.predicted.Row(row)
		stage.Space.Subtract(u, row, u, predicted)
		stage.Space.Subtract(v, row, v, predicted)
		in.variance[i] = (5*(vec.Dot(u, u)+vec.Dot(v, v)) - 2*vec.Dot(u, v)) / float64(36*f.members)
		vec.AddScaled(predicted, 1.0/6, u)
		vec.AddScaled(predicted, 1.0/6, v)
	}
}

// differenceAll moves the noise along each column of its factor in turn, in every member or, where that
// would take too long, at their mean.
func (in *innovation) differenceAll() {
	stage, m := in.stage, in.stage.Rows
	factor, at := stage.Noise.Factor(), &in.f.X
	const mostOperations = 1e8
	if float64(factor.Cols)*float64(m*m)*float64(at.Cols) > mostOperations {
		at = &in.point
	}
	lanes := at.Cols
	in.results.Resize(3*m, lanes)
	middle, up, down := in.results.RowRange(0, m), in.results.RowRange(m, 2*m), in.results.RowRange(2*m, 3*m)
	stage.Evaluate(&middle, at, nil)

	in.noise.Resize(factor.Rows, lanes)
	in.spread.Resize(m, 2*lanes*factor.Cols).Zero()
	for j := range factor.Cols {
		for side, results := range [...]*linalg.Matrix{&up, &down} {
			for c := range factor.Rows {
				vec.Fill(in.noise.Row(c), float64(1-2*side)*reach*factor.At(c, j))
			}
			stage.Evaluate(results, at, &in.noise)
		}
		for i, row := range in.rows {
			u, v, columns := up.Row(row), down.Row(row), in.spread.Row(row)[2*lanes*j:]
			stage.Space.Subtract(u, row, u, middle.Row(row))
			stage.Space.Subtract(v, row, v, middle.Row(row))
			for lane := range lanes {
				columns[2*lane] = (u[lane] - v[lane]) / math.Sqrt(12)
				columns[2*lane+1] = (u[lane] + v[lane]) / math.Sqrt(18)
			}
			in.d[i] += (vec.Sum(u) + vec.Sum(v)) / float64(6*lanes)
		}
	}

	vec.Scale(in.cov.Cross(&in.spread, &in.spread, &in.scratch).Flat(), 1/float64(lanes), in.cov.Flat())
	in.factorRows = in.factorRows[:0]
}
