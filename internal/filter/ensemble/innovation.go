package ensemble

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An innovation compares observations with what the members predict.
type innovation struct {
	f           *ensemble
	stage       *model.Stage
	independent bool

	rows     []int         // the observations
	s        linalg.Matrix // the members' predictions less their mean, over √(N − 1)
	d        []float64     // the observations less that mean
	variance []float64     // of their noise
	cov      linalg.Matrix // the noise of all observations, unless it is independent

	predicted, point, noise, results, spread, scratch linalg.Matrix
	covVersion                                        int
	factor                                            linalg.Matrix // of cov among factorRows
	factorRows                                        []int
}

func newInnovation(f *ensemble) innovation {
	return innovation{f: f, stage: f.model.Observation, independent: f.model.Observation.IndependentRows()}
}

// An observation counts as at most this much more precise than its forecast, in variance, so that one
// without noise can still be divided by.
const leastNoise = 1e-12

// measure sets s, d and the noise for some rows of y.
func (in *innovation) measure(y []float64, rows []int) error {
	f, stage, n := in.f, in.stage, float64(in.f.Members)
	stage.Evaluate(in.predicted.Resize(stage.Rows, f.Members), &f.x, nil)
	for _, row := range rows {
		if !vec.Finite(in.predicted.Row(row)) {
			return stage.Check(&in.predicted)
		}
	}
	in.rows, in.d, in.variance = rows, linalg.Sized(in.d, len(y))[:len(rows)], linalg.Sized(in.variance, len(y))[:len(rows)]
	clear(in.d)
	if err := in.measureNoise(); err != nil {
		return err
	}
	in.s.Resize(len(y), f.Members) // room for any later pattern
	in.s.Resize(len(rows), f.Members)
	for i, row := range rows {
		predicted, s := in.predicted.Row(row), in.s.Row(i)
		if stage.Space.IsAngle(row) {
			stage.Space.Gather(row, predicted, nil)
		}
		mean := centre(s, predicted) + in.d[i]
		if in.d[i] = y[row] - mean; stage.Space.IsAngle(row) {
			in.d[i] = linalg.WrapAngle(in.d[i])
		}
		vec.Scale(s, 1/math.Sqrt(n-1), s)
		spread := vec.Dot(s, s)
		f.posterior.ForecastMean[row], f.posterior.ForecastVar[row] = mean, spread+in.variance[i]
		switch {
		case in.variance[i] > 0 || spread > 1e-26*y[row]*y[row]:
			if in.variance[i] > 0 && in.variance[i] < leastNoise*spread {
				f.posterior.Events.Repairs++
			}
			in.variance[i] = max(in.variance[i], leastNoise*spread)
		case math.Abs(in.d[i]) > 1e-9*max(math.Abs(y[row]), 1):
			return fmt.Errorf("the observation %s = %v differs from a forecast that has no variance", f.model.ObservationName(row), y[row])
		default: // known exactly: it moves nothing, and has a density of 1
			in.d[i], in.variance[i] = 0, 1/(2*math.Pi)
			clear(s)
		}
	}
	return nil
}

// measureNoise sets variance and cov, and d to what named noise adds to the mean. Independent noise that
// depends on the state is averaged over the members; correlated noise is taken at their mean.
func (in *innovation) measureNoise() error {
	f, stage, noise := in.f, in.stage, in.stage.Noise
	at := &f.x
	if !in.independent {
		at = in.point.Resize(f.x.Rows, 1)
		for i := range at.Data {
			at.Data[i] = vec.Sum(f.x.Row(i)) / float64(f.Members)
		}
	}
	if err := noise.Prepare(at); err != nil {
		return err
	}
	switch {
	case stage.Named && in.independent:
		in.differenceEach()
	case stage.Named:
		in.differenceAll()
	case !in.independent && in.covVersion != noise.Version():
		in.covVersion, in.factorRows = noise.Version(), in.factorRows[:0]
		in.cov.Cross(noise.Factor(), noise.Factor(), &in.scratch)
	}
	for i, row := range in.rows {
		if !in.independent {
			in.variance[i] = in.cov.At(row, row)
		} else if !stage.Named {
			in.variance[i] = in.meanVariance(row)
		}
		if in.variance[i]*0 != 0 {
			return stage.Check(in.scratch.Resize(1, 1).Identity(math.NaN()))
		}
	}
	return nil
}

// meanVariance leaves out the members at which the noise has no value, such as a negative mean count.
func (in *innovation) meanVariance(row int) float64 {
	noise, lanes := in.stage.Noise, 1
	if noise.DependsOnState() {
		lanes = in.f.Members
	}
	var sum, count float64
	for lane := range lanes {
		if sd := noise.SD(row, lane); sd == sd {
			sum, count = sum+sd*sd, count+1
		}
	}
	return sum / count
}

// Named noise is seen through central differences at ±√3 standard deviations (Nørgaard, Poulsen and Ravn
// 2000). With u and v the two changes, the mean moves by (u + v)/6, and the noise is that of the columns
// (u − v)/√12 and (u + v)/√18.
const reach = 1.7320508075688772

// differenceEach moves all the noise at once, in every member, where each row has a component of its own.
func (in *innovation) differenceEach() {
	f, stage := in.f, in.stage
	in.noise.Resize(stage.Noise.Size, f.Members)
	for c := range in.noise.Rows {
		for lane := range f.Members {
			in.noise.Set(c, lane, reach*stage.Noise.SD(c, lane))
		}
	}
	up, down := in.results.Resize(stage.Rows, f.Members), in.spread.Resize(stage.Rows, f.Members)
	stage.Evaluate(up, &f.x, &in.noise)
	vec.Scale(in.noise.Flat(), -1, in.noise.Flat())
	stage.Evaluate(down, &f.x, &in.noise)
	for i, row := range in.rows {
		u, v, predicted := up.Row(row), down.Row(row), in.predicted.Row(row)
		stage.Space.Subtract(u, row, u, predicted)
		stage.Space.Subtract(v, row, v, predicted)
		in.variance[i] = (5*(vec.Dot(u, u)+vec.Dot(v, v)) - 2*vec.Dot(u, v)) / float64(36*f.Members)
		vec.AddScaled(predicted, 1.0/6, u)
		vec.AddScaled(predicted, 1.0/6, v)
	}
}

// differenceAll moves the noise along each column of its factor in turn, in every member or, where that
// would take too long, at their mean.
func (in *innovation) differenceAll() {
	stage, factor, at, m := in.stage, in.stage.Noise.Factor(), &in.f.x, in.stage.Rows
	if float64(factor.Cols)*float64(m*m)*float64(at.Cols) > 1e8 {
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
				columns[2*lane], columns[2*lane+1] = (u[lane]-v[lane])/math.Sqrt(12), (u[lane]+v[lane])/math.Sqrt(18)
			}
			in.d[i] += (vec.Sum(u) + vec.Sum(v)) / float64(6*lanes)
		}
	}
	vec.Scale(in.cov.Cross(&in.spread, &in.spread, &in.scratch).Flat(), 1/float64(lanes), in.cov.Flat())
	in.factorRows = in.factorRows[:0]
}

// factorNoise sets dst to the Cholesky factor of correlated noise among some of the measured rows, or
// all if that is nil. It reports whether that is so whatever the members. A taper divides the variances
// alone, which adds independent noise; scaling the covariances too would stop a common error cancelling.
func (in *innovation) factorNoise(dst *linalg.Matrix, among []int, taper []float64) (asStated bool) {
	size, place := len(among), func(i int) int { return among[i] }
	if among == nil {
		size, place = len(in.rows), func(i int) int { return i }
	}
	asStated = true
	for _, extra := range [...]float64{0, 1e-10} { // the second, if it is singular
		dst.Resize(size, size)
		for i := range size {
			row := in.cov.Row(in.rows[place(i)])
			for j := range i {
				dst.Set(i, j, row[in.rows[place(j)]])
			}
			if dst.Set(i, i, in.variance[place(i)]*(1+extra)); taper != nil {
				dst.Row(i)[i] /= taper[i]
			}
			asStated = asStated && in.variance[place(i)] == row[in.rows[place(i)]]
		}
		if rank, _ := linalg.Cholesky(dst); rank == size {
			break
		}
	}
	return asStated
}

// wholeFactor is the factor among all the measured rows, which is kept while the noise stays the same.
func (in *innovation) wholeFactor() *linalg.Matrix {
	if !slices.Equal(in.factorRows, in.rows) {
		in.factor.Resize(in.cov.Rows, in.cov.Rows) // room for any later pattern
		if in.factorRows = linalg.Sized(in.factorRows, in.cov.Rows)[:0]; in.factorNoise(&in.factor, nil, nil) {
			in.factorRows = append(in.factorRows, in.rows...)
		}
	}
	return &in.factor
}

// whiten makes the noise standard normal, and returns the log of the factor by which densities change.
func (in *innovation) whiten() float64 {
	if !in.independent {
		factor, d := in.wholeFactor(), linalg.Column(in.d)
		linalg.SolveLower(factor, &in.s)
		linalg.SolveLower(factor, &d)
		return -linalg.LogDeterminant(factor) / 2
	}
	for i, variance := range in.variance {
		scale := 1 / math.Sqrt(variance)
		vec.Scale(in.s.Row(i), scale, in.s.Row(i))
		in.d[i] *= scale
	}
	vec.Unary(vec.Log, in.variance, in.variance)
	return -vec.Sum(in.variance) / 2
}
