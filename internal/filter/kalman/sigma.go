package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Sigma points lie in lanes: the centre, then +γ along each of c columns, then −γ along each.
type sigmaScratch struct {
	points, noise, results linalg.Matrix
}

// spacing is γ, for points that span a space of n dimensions.
func (f *core) spacing(n int) float64 {
	if f.Rule == CentralDifference {
		return f.Delta
	}
	return f.Alpha * math.Sqrt(float64(n)+f.Kappa)
}

// augmentedDimension counts the state and both noises, as Ambadan and Tang (2009) do.
func (f *core) augmentedDimension() int {
	n := f.dimension + f.model.Observation.Noise.Size
	if !f.noiseless && !f.model.Process.Noise.Silent() {
		n += f.model.Process.Noise.Size
	}
	return n
}

// displace adds ±γ times each column of factor to the points, from column first of c on.
func displace(points, factor *linalg.Matrix, first int, gamma float64) {
	c := points.Cols / 2
	for i := range factor.Rows {
		row := points.Row(i)
		vec.AddScaled(row[1+first:][:factor.Cols], gamma, factor.Row(i))
		vec.AddScaled(row[1+c+first:][:factor.Cols], -gamma, factor.Row(i))
	}
}

// place lays points around the belief, with room for further columns.
func (f *core) place(further int, gamma float64) *linalg.Matrix {
	root := &f.belief.root
	points := f.sigma.points.Resize(root.Rows, 2*(root.Cols+further)+1)
	for i, mean := range f.belief.mean {
		vec.Fill(points.Row(i), mean)
	}
	displace(points, root, 0, gamma)
	return points
}

// orient makes the belief's root the lower Cholesky factor, along which the points are placed.
func (f *core) orient() {
	f.triangularise(&f.image.root, &f.belief.root, nil)
	f.belief.root, f.image.root = f.image.root, f.belief.root
}

// evaluate runs a stage on points, with noise displaced along the columns from first on.
func (f *core) evaluate(stage *model.Stage, dst, points, factor *linalg.Matrix, first int, gamma float64) error {
	var noise *linalg.Matrix
	if factor != nil && stage.Named {
		noise = f.sigma.noise.Resize(factor.Rows, points.Cols).Zero()
		displace(noise, factor, first, gamma)
	}
	stage.Evaluate(dst, points, noise)
	if factor != nil && !stage.Named {
		displace(dst, factor, first, gamma)
	}
	for _, row := range stage.Cut {
		stage.Space.GatherAround(row, dst.Row(row), dst.At(row, 0))
	}
	return stage.Check(dst)
}

func (f *core) carrySigmaPoints(stage *model.Stage) error {
	var factor *linalg.Matrix
	dimension, further := f.dimension, 0
	if f.hasNamedNoise(stage) {
		factor = stage.Noise.Factor()
		dimension, further = dimension+factor.Rows, factor.Cols
	}
	if f.Augmented {
		dimension = f.augmentedDimension()
	}
	gamma := f.spacing(dimension)
	points := f.place(further, gamma)
	results := f.sigma.results.Resize(stage.Rows, points.Cols)
	if err := f.evaluate(stage, results, points, factor, f.belief.root.Cols, gamma); err != nil {
		return err
	}
	f.measure(results, gamma)
	return nil
}

// measure sets f.image from the results at the points. With Y₀ at the centre, the first differences
// a_j = (Y_j⁺ − Y_j⁻)/2γ and the second b_j = (Y_j⁺ + Y_j⁻ − 2Y₀)/2γ, the mean is Y₀ + δ, δ = Σb/γ, and
// the covariance is
//
//	Σaaᵀ + Σbbᵀ + (β − α²)·δδᵀ     unscented (Julier and Uhlmann 2004)
//	Σaaᵀ + (1 − 1/γ²)·Σbbᵀ         central differences (Nørgaard, Poulsen and Ravn 2000).
//
// The term in δ is spread over the b, so a negative central weight costs nothing unless β·n + α²κ < 0.
func (f *core) measure(results *linalg.Matrix, gamma float64) {
	image, c := &f.image, results.Cols/2
	image.mean, image.excess = linalg.Sized(image.mean, results.Rows), image.excess[:0]
	image.root.Resize(results.Rows, 2*c)
	along := 1 + float64(c)*(f.Beta-f.Alpha*f.Alpha)/(gamma*gamma) // the weight of the b's mean
	for i := range results.Rows {
		y, a, b := results.Row(i), image.root.Row(i)[:c], image.root.Row(i)[c:]
		sum := 0.0
		for j := range a {
			up, down := y[1+j]-y[0], y[1+c+j]-y[0]
			a[j], b[j] = (up-down)/(2*gamma), (up+down)/(2*gamma)
			sum += b[j]
		}
		image.mean[i] = y[0] + sum/gamma
		if f.Rule == CentralDifference {
			vec.Scale(b, math.Sqrt(1-1/(gamma*gamma)), b)
			continue
		}
		vec.Shift(b, (math.Sqrt(max(along, 0))-1)*sum/float64(c), b)
		if along < 0 {
			image.excess = append(image.excess, math.Sqrt(-along/float64(c))*sum)
		}
	}
}

// advanceAugmented sends one set of points, over the state and both noises, through the process and
// then the observation, without drawing them again in between.
func (f *core) advanceAugmented(step *filter.Step, tuning model.Tuning) error {
	m, n := f.model, f.model.Size
	mean := linalg.Column(f.belief.mean)
	if err := m.Process.Noise.Prepare(&mean); err != nil {
		return err
	}
	f.orient()
	processNoise := m.Process.Noise.Factor().Columns(0, m.Process.Noise.Factor().Cols)
	if f.noiseless {
		processNoise.Cols = 0
	}
	drift := f.joint.root.Resize(n, 0)
	f.addDrift(drift, tuning)
	first, named := f.belief.root.Cols+processNoise.Cols+drift.Cols, 0
	if m.Observation.Named {
		named = m.Observation.Noise.MostColumns()
	}
	gamma := f.spacing(f.augmentedDimension())
	points := f.place(first-f.belief.root.Cols+named, gamma)
	results := f.sigma.results.Resize(n+m.Observation.Rows, points.Cols)
	states, observations := results.RowRange(0, n), results.RowRange(n, results.Rows)
	if err := f.evaluate(m.Process, &states, points, &processNoise, f.belief.root.Cols, gamma); err != nil {
		return err
	}
	displace(&states, drift, first-drift.Cols, gamma)

	f.measure(&states, gamma)
	f.history.link(&f.belief, &f.image, false)
	mean = linalg.Column(f.image.mean)
	if err := m.Observation.Noise.Prepare(&mean); err != nil {
		return err
	}
	var observationNoise *linalg.Matrix // added noise needs no points, being linear
	if m.Observation.Named {
		observationNoise = m.Observation.Noise.Factor()
	}
	if err := f.evaluate(m.Observation, &observations, &states, observationNoise, first, gamma); err != nil {
		return err
	}
	f.measure(results, gamma)
	forecast := f.image.root.RowRange(0, n)
	return f.update(step, &forecast, f.image.mean, n)
}
