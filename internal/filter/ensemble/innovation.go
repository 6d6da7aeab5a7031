package ensemble

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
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

	forecastMean, forecastVar []float64

	predicted, point, noise, results, spread, scratch linalg.Matrix
	laneCov                                           linalg.Triangles
	covVersion                                        int
	factor                                            linalg.Matrix // of cov among factorRows
	factorRows                                        []int
}

func newInnovation(f *ensemble) innovation {
	stage := f.model.Observation
	in := innovation{f: f, stage: stage, independent: stage.IndependentRows()}
	in.s.Resize(stage.Rows, f.members)
	in.d, in.variance = make([]float64, stage.Rows), make([]float64, stage.Rows)
	in.forecastMean, in.forecastVar = make([]float64, stage.Rows), make([]float64, stage.Rows)
	return in
}

// An observation counts as at most this much more precise than its forecast, in variance, so that one
// without noise can still be divided by.
const leastNoise = 1e-12

// measure sets s, d and the noise for some rows of y.
func (in *innovation) measure(y []float64, rows []int) error {
	f, stage := in.f, in.stage
	stage.Evaluate(in.predicted.Resize(stage.Rows, f.members), &f.X, nil)
	for _, row := range rows {
		if !vec.Finite(in.predicted.Row(row)) {
			return stage.Check(&in.predicted)
		}
	}

	in.rows = rows
	in.d, in.variance = in.d[:len(rows)], in.variance[:len(rows)]
	in.s.Resize(len(rows), f.members)
	clear(in.d)
	if err := in.measureNoise(); err != nil {
		return err
	}

	for i, row := range rows {
		predicted, s := in.predicted.Row(row), in.s.Row(i)
		stage.Space.Gather(row, predicted, nil)
		mean := centre(s, predicted) + in.d[i]
		in.d[i] = stage.Space.Difference(row, y[row], mean)
		vec.Scale(s, 1/math.Sqrt(float64(f.members-1)), s)

		spread := vec.Dot(s, s)
		in.forecastMean[i], in.forecastVar[i] = mean, spread+in.variance[i]
		if !in.makeDivisible(i, spread, y[row]) {
			return filter.Impossible(f.model, row, y[row])
		}
	}
	return nil
}

// makeDivisible gives an observation without noise a little, and reports false if its value y is impossible.
func (in *innovation) makeDivisible(i int, spread, y float64) (possible bool) {
	knownExactly := in.variance[i] == 0 && spread <= 1e-26*y*y
	if knownExactly { // it moves nothing, and has a density of 1
		possible = filter.WithinRounding(in.d[i], y)
		in.d[i], in.variance[i] = 0, 1/(2*math.Pi)
		clear(in.s.Row(i))
		return possible
	}
	if in.variance[i] > 0 && in.variance[i] < leastNoise*spread {
		in.f.posterior.Events[filter.Repairs]++
	}
	in.variance[i] = max(in.variance[i], leastNoise*spread)
	return true
}

// recordForecasts makes what has been measured the posterior's one-step forecasts.
func (in *innovation) recordForecasts() {
	for i, row := range in.rows {
		in.f.posterior.ForecastMean[row] = in.forecastMean[i]
		in.f.posterior.ForecastVar[row] = in.forecastVar[i]
	}
}

// measureNoise sets variance and cov, and d to what named noise adds to the mean. Noise that depends on the
// state is averaged over the members, unless it is both named and correlated; then it is taken at their mean.
func (in *innovation) measureNoise() error {
	f, stage, noise := in.f, in.stage, in.stage.Noise
	at := &f.X
	averaged := in.independent || !stage.Named && noise.DependsOnState()
	if !averaged {
		at = in.point.Resize(f.X.Rows, 1)
		for i := range at.Data {
			at.Data[i] = vec.Sum(f.X.Row(i)) / float64(f.members)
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
	case !in.independent && averaged:
		in.averageCovariance()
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

// averageCovariance sets cov to the noise's mean covariance over the members at which it has a value.
func (in *innovation) averageCovariance() {
	size := in.stage.Rows
	in.stage.Noise.LaneCovariance(&in.laneCov, nil, in.f.members)
	valid := in.scratch.Resize(1, in.f.members).Zero().Data // 0, or else NaN
	for i := range size {
		for j := range i + 1 {
			vec.AddScaled(valid, 0, in.laneCov.Entry(i, j))
		}
	}

	in.factorRows = in.factorRows[:0]
	in.cov.Resize(size, size)
	for i := range size {
		for j := range i + 1 {
			var sum, count float64
			for member, value := range in.laneCov.Entry(i, j) {
				if valid[member] == 0 {
					sum += value
					count++
				}
			}
			in.cov.Set(i, j, sum/count)
			in.cov.Set(j, i, sum/count)
		}
	}
}

// meanVariance leaves out the members at which the noise has no value, such as a negative mean count.
func (in *innovation) meanVariance(row int) float64 {
	noise, lanes := in.stage.Noise, 1
	if noise.DependsOnState() {
		lanes = in.f.members
	}
	var sum, count float64
	for lane := range lanes {
		if sd := noise.SD(row, lane); !math.IsNaN(sd) {
			sum += sd * sd
			count++
		}
	}
	return sum / count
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
			dst.Set(i, i, in.variance[place(i)]*(1+extra))
			if taper != nil {
				dst.Row(i)[i] /= taper[i]
			}
			asStated = asStated && in.variance[place(i)] == row[in.rows[place(i)]]
		}
		rank, _ := linalg.Cholesky(dst)
		if rank == size {
			break
		}
	}
	return asStated
}

// wholeFactor is the factor among all the measured rows, which is kept while the noise stays the same.
func (in *innovation) wholeFactor() *linalg.Matrix {
	if slices.Equal(in.factorRows, in.rows) {
		return &in.factor
	}
	in.factor.Resize(in.cov.Rows, in.cov.Rows) // room for any later pattern
	in.factorRows = linalg.Sized(in.factorRows, in.cov.Rows)[:0]
	asStated := in.factorNoise(&in.factor, nil, nil)
	if asStated {
		in.factorRows = append(in.factorRows, in.rows...)
	}
	return &in.factor
}

// drawNoise fills each column of dst with a draw of the measured rows' noise, before that is whitened.
func (in *innovation) drawNoise(dst *linalg.Matrix) {
	draws := in.scratch.Resize(dst.Rows, dst.Cols)
	in.f.Rng.Normals(draws.Flat())
	if !in.independent {
		dst.Product(in.wholeFactor(), draws)
		return
	}
	for i, variance := range in.variance {
		vec.Scale(dst.Row(i), math.Sqrt(variance), draws.Row(i))
	}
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
