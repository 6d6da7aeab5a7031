package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An updater conditions a Gaussian on observed values. With P the covariance of the state x, S that of the
// observation and C that between them, the mean moves by C·S⁻¹·(y − ŷ) and P becomes P − C·S⁻¹·Cᵀ. It takes the
// observations one by one and works on the root, so it never subtracts covariances.
type updater struct {
	joint     gaussian  // of the state, and then of ŷ − y for each observed component
	variances []float64 // of their noise, where that is independent
	spare     linalg.Matrix

	// A value that differs from a forecast without variance is passed over, and is no failure.
	forgiving bool
}

// condition makes b the state given the step's values. The first columns of predicted answer to those of state.
func (u *updater) condition(b *belief, step *filter.Step, state, predicted *gaussian) error {
	n := len(state.mean)
	u.join(b, step, state, predicted)
	for i, row := range step.Observed {
		logDensity, possible := u.observe(n+i, n, u.variances[i], step.Y[row])
		if !possible && !u.forgiving {
			return filter.Impossible(b.model, row, step.Y[row])
		}
		b.posterior.LogLik += logDensity
	}

	updated := u.joint.rows(0, n)
	b.resize(n, updated.root.Cols)
	copy(b.mean, updated.mean)
	b.root.CopyFrom(&updated.root)
	b.history.noteUpdate(&b.gaussian)
	return nil
}

// join sets u.joint, and the posterior's forecasts. Added noise is kept apart in u.variances if it is independent,
// and otherwise becomes further columns.
func (u *updater) join(b *belief, step *filter.Step, state, predicted *gaussian) {
	stage, joint, n := b.model.Observation, &u.joint, len(state.mean)
	hasExcess := len(predicted.excess) > 0
	var correlated *linalg.Matrix
	columns := predicted.root.Cols
	if !stage.Named && (hasExcess || !stage.Noise.Independent()) {
		correlated = stage.Noise.Factor()
		columns += correlated.Cols
	}

	joint.resize(n+len(step.Y), columns) // room for any later pattern of missing values
	joint.resize(n+len(step.Observed), columns)
	joint.root.Zero().CopyFrom(&state.root)
	copy(joint.mean, state.mean)
	if hasExcess {
		joint.excess = linalg.Sized(joint.excess, n+len(step.Y))[:n]
		clear(joint.excess)
		copy(joint.excess, state.excess)
	}

	u.variances = linalg.Sized(u.variances, len(step.Y))
	for i, row := range step.Observed {
		own := joint.root.Row(n + i)
		joint.mean[n+i] = stage.Space.Difference(row, predicted.mean[row], step.Y[row])
		copy(own, predicted.root.Row(row))
		u.variances[i] = 0
		if correlated != nil {
			copy(own[predicted.root.Cols:], correlated.Row(row))
		} else if !stage.Named {
			sd := stage.Noise.SD(row, 0)
			u.variances[i] = sd * sd
		}

		variance := squaredNorm(own) + u.variances[i]
		if hasExcess {
			joint.excess = append(joint.excess, predicted.excess[row])
			variance = max(variance-predicted.excess[row]*predicted.excess[row], 0)
		}
		b.posterior.ForecastMean[row] = predicted.mean[row]
		b.posterior.ForecastVar[row] = variance
	}
	if hasExcess {
		b.triangularise(joint, &u.spare)
	}
}

// observe conditions the first n rows of u.joint, and those after row at, on that row plus noise being zero. It
// reflects the columns so that one alone bears on the observation, and shrinks that one by √(noise/S).
func (u *updater) observe(at, n int, noise, y float64) (logDensity float64, possible bool) {
	root, mean := &u.joint.root, u.joint.mean
	a, innovation := root.Row(at), -mean[at]
	norm := math.Sqrt(squaredNorm(a))
	if noise == 0 && norm <= 1e-13*math.Abs(y) { // known exactly, but for rounding
		return 0, filter.WithinRounding(innovation, y)
	}
	if noise == 0 && u.forgiving && norm <= 1e-6*math.Abs(innovation) { // only rounding could explain it
		return 0, false
	}
	s := norm*norm + noise
	logDensity = -(math.Log(2*math.Pi*s) + innovation*innovation/s) / 2
	if norm == 0 {
		return logDensity, true
	}

	// a becomes the Householder vector, which takes the row to −signed·e_pivot.
	pivot := largestElement(a)
	signed := math.Copysign(norm, a[pivot])
	a[pivot] += signed
	scale := -1 / (signed * a[pivot])
	gain := -signed * innovation / s
	shrink := math.Sqrt(noise / s)

	for _, rows := range [...][2]int{{0, n}, {at + 1, root.Rows}} {
		for i := rows[0]; i < rows[1]; i++ {
			row := root.Row(i)
			vec.AddScaled(row, scale*vec.Dot(row, a), a)
			mean[i] += row[pivot] * gain
			row[pivot] *= shrink
		}
	}
	return logDensity, true
}

func largestElement(x []float64) (place int) {
	for i, value := range x {
		if math.Abs(value) > math.Abs(x[place]) {
			place = i
		}
	}
	return place
}
