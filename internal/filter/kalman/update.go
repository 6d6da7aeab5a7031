package kalman

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// update conditions a forecast on the observed components, and makes the result the belief. The
// observation's image is in f.image from row first on, and its leading columns answer to root's.
func (f *core) update(step *filter.Step, root *linalg.Matrix, mean []float64, first int) error {
	n := root.Rows
	f.join(step, root, mean, first)
	for i, row := range step.Observed {
		if !f.observe(n+i, n, f.variances[i], step.Y[row]) {
			return fmt.Errorf("the observation %s = %v differs from a forecast that has no variance", f.model.ObservationName(row), step.Y[row])
		}
	}
	states := f.joint.root.RowRange(0, f.model.Size)
	copy(f.belief.mean, f.joint.mean)
	if f.belief.root.Clone(&states); f.Inflation != 1 {
		vec.Scale(f.belief.root.Flat(), f.Inflation, f.belief.root.Flat())
	}
	if f.history != nil {
		f.history.inflated = f.Inflation
	}
	return nil
}

// join sets f.joint to the Gaussian of the state and of ŷ − y. Independent noise is kept apart in
// f.variances; correlated noise becomes further columns.
func (f *core) join(step *filter.Step, root *linalg.Matrix, mean []float64, first int) {
	stage, image, n, m := f.model.Observation, &f.image, root.Rows, len(step.Observed)
	apart := stage.Noise.Independent() && len(image.excess) == 0
	var factor *linalg.Matrix
	columns := image.root.Cols
	if !stage.Named && !apart {
		factor = stage.Noise.Factor()
		columns += factor.Cols
	}
	joint := &f.joint
	joint.root.Resize(n+len(step.Y), columns) // room for any later pattern
	joint.root.Resize(n+m, columns).Zero().CopyFrom(root)
	joint.mean = append(linalg.Sized(joint.mean, n+len(step.Y))[:0], mean[:n]...)
	f.variances = linalg.Sized(f.variances, len(step.Y))
	for i, row := range step.Observed {
		miss := image.mean[first+row] - step.Y[row]
		if stage.Space.IsAngle(row) {
			miss = linalg.WrapAngle(miss)
		}
		joint.mean, f.variances[i] = append(joint.mean, miss), 0
		copy(joint.root.Row(n+i), image.root.Row(first+row))
		if factor != nil {
			copy(joint.root.Row(n + i)[image.root.Cols:], factor.Row(row))
		} else if !stage.Named {
			sd := stage.Noise.SD(row, 0)
			f.variances[i] = sd * sd
		}
		own := joint.root.Row(n + i)
		f.posterior.ForecastMean[row], f.posterior.ForecastVar[row] = image.mean[first+row], vec.Dot(own, own)+f.variances[i]
	}
	if len(image.excess) > 0 {
		f.reflector = linalg.Sized(f.reflector, n+m)
		clear(f.reflector)
		copy(f.reflector, image.excess[:first])
		for i, row := range step.Observed {
			f.reflector[n+i] = image.excess[first+row]
			f.posterior.ForecastVar[row] = max(f.posterior.ForecastVar[row]-f.reflector[n+i]*f.reflector[n+i], 0)
		}
		f.triangularise(&image.root, &joint.root, f.reflector)
		joint.root, image.root = image.root, joint.root
	}
}

// observe conditions the first n rows of f.joint, and those after row at, on that row plus noise being
// zero. It reflects the columns so that one alone bears on the observation, and shrinks that one by
// √(noise/s), which involves no subtraction. It reports false if the observation is impossible.
func (f *core) observe(at, n int, noise, y float64) bool {
	root, mean := &f.joint.root, f.joint.mean
	a, innovation := root.Row(at), -mean[at]
	norm := math.Sqrt(vec.Dot(a, a))
	if noise == 0 && norm <= 1e-13*math.Abs(y) { // known exactly, but for rounding
		return math.Abs(innovation) <= 1e-9*max(math.Abs(y), 1)
	}
	s := norm*norm + noise
	f.posterior.LogLik -= (math.Log(2*math.Pi*s) + innovation*innovation/s) / 2
	if norm == 0 {
		return true
	}
	pivot := 0
	for j, v := range a {
		if math.Abs(v) > math.Abs(a[pivot]) {
			pivot = j
		}
	}
	// a becomes the Householder vector, which takes the row to −signed·e_pivot.
	signed := math.Copysign(norm, a[pivot])
	a[pivot] += signed
	scale, gain, shrink := -1/(signed*a[pivot]), -signed*innovation/s, math.Sqrt(noise/s)
	for i := 0; i < root.Rows; i++ {
		if i == n {
			if i = at + 1; i == root.Rows {
				break
			}
		}
		row := root.Row(i)
		vec.AddScaled(row, scale*vec.Dot(row, a), a)
		mean[i] += row[pivot] * gain
		row[pivot] *= shrink
	}
	return true
}
