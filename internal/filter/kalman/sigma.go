package kalman

import (
	"github.com/filterbench/filterbench/internal/filter/kalman/unrolled"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// sigmaPoints is the rule that evaluates a stage at the mean, and at ±γ along each of c columns of the root. With
// results Y₀ and Y_j^±, the differences
//
//	a_j = (Y_j⁺ − Y_j⁻)/2γ,  b_j = (Y_j⁺ + Y_j⁻ − 2Y₀)/2γ
//
// give the mean Y₀ + δ, where δ = Σb/γ, and the covariance Σaaᵀ plus a term in the b that depends on the weights.
// The points lie in lanes: the centre, then all at +γ, then all at −γ. All but the centre are held as offsets from
// it, which keep their digits beside a large mean.
type sigmaPoints struct {
	weights    sigmaWeights
	dimensions int  // of the space that the points span
	augmented  bool // that counts both noises; otherwise named noise adds to it

	points, placed, noise, results linalg.Matrix
	closePoints
}

// sigmaWeights are what sets one sigma-point filter apart from another.
type sigmaWeights interface {
	// spacing is γ, for points that span some dimensions.
	spacing(dimensions int) float64
	// subtracts reports whether the weights leave an excess, with points along some columns.
	subtracts(columns int, gamma float64) bool
	// curvature turns one component's b, which add up to sum, into columns of the root. It returns its excess.
	curvature(b []float64, sum, gamma float64) (excess float64)
	// unrolled is the same rule for the unrolled step.
	unrolled(gamma float64) unrolled.Rule
}

func newSigmaPoints(m *model.Evaluator, weights sigmaWeights, over span) *sigmaPoints {
	s := &sigmaPoints{weights: weights, dimensions: over.dimensions}
	s.exactObservations = m.Observation.MayBeExact()
	return s
}

// carry needs no points on a linear stage, where they would add nothing but rounding.
func (s *sigmaPoints) carry(dst *gaussian, b *belief, stage *model.Stage, noise *linalg.Matrix) error {
	if stage.AllLinear() {
		return linearised{}.carry(dst, b, stage, noise)
	}
	b.alignWithCholesky()
	return s.carryAlongRoot(dst, b, stage, noise)
}

// unrolled is the rule on a stage, for the unrolled step.
func (s *sigmaPoints) unrolled(stage *model.Stage) unrolled.Rule {
	dimensions := s.dimensions
	if stage.Named && !s.augmented {
		dimensions += stage.Noise.Size
	}
	gamma := s.weights.spacing(dimensions)
	rule := s.weights.unrolled(gamma)
	rule.WatchesDigits = gamma < closeSpacing || s.weights.subtracts(dimensions, gamma)
	return rule
}

// alignWithCholesky makes the root the lower Cholesky factor, along which the papers place their points.
func (b *belief) alignWithCholesky() {
	if !b.root.IsCholeskyFactor() {
		b.triangularise(&b.gaussian)
	}
}

func (s *sigmaPoints) carryAlongRoot(dst *gaussian, b *belief, stage *model.Stage, noise *linalg.Matrix) error {
	dimensions, noiseColumns := s.dimensions, 0
	if noise != nil {
		noiseColumns = noise.Cols
	}
	if noise != nil && !s.augmented {
		dimensions += noise.Rows
	}
	gamma := s.weights.spacing(dimensions)

	points := s.place(&b.gaussian, noiseColumns, gamma)
	results := s.results.Resize(stage.Rows, points.Cols)
	if err := s.evaluate(stage, results, points, noise, b.root.Cols, gamma); err != nil {
		return err
	}
	s.report(b)
	s.measure(dst, results, gamma)
	return nil
}

// place lays points around g, with room for further columns.
func (s *sigmaPoints) place(g *gaussian, further int, gamma float64) *linalg.Matrix {
	points := s.points.Resize(g.root.Rows, 2*(g.root.Cols+further)+1).Zero()
	for i, mean := range g.mean {
		points.Set(i, 0, mean)
	}
	displace(points, &g.root, 0, gamma)
	return points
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

// evaluate runs a stage on points. Unless factor is nil, the noise is displaced along it from column first on.
func (s *sigmaPoints) evaluate(stage *model.Stage, dst, points, factor *linalg.Matrix, first int, gamma float64) error {
	var named *linalg.Matrix
	if factor != nil && stage.Named {
		named = s.noise.Resize(factor.Rows, points.Cols).Zero()
		displace(named, factor, first, gamma)
	}
	placed := s.placed.Resize(points.Rows, points.Cols)
	for i := range points.Rows {
		centre := points.At(i, 0)
		vec.Shift(placed.Row(i), centre, points.Row(i))
		placed.Set(i, 0, centre)
	}

	stage.Evaluate(dst, placed, named)
	for _, row := range stage.Cut {
		stage.Space.GatherAround(row, dst.Row(row), dst.At(row, 0))
	}
	if err := stage.Check(dst); err != nil {
		return err
	}
	for i := range dst.Rows {
		offsets := dst.Row(i)[1:]
		vec.Shift(offsets, -dst.At(i, 0), offsets)
	}

	tooClose := gamma < closeSpacing && (losesDigits(points, gamma) || losesDigits(dst, gamma))
	if tooClose || s.exactObservations || s.weights.subtracts(points.Cols/2, gamma) {
		s.saveDigits(stage, dst, points, named, gamma)
	}
	if factor != nil && !stage.Named {
		displace(dst, factor, first, gamma)
	}
	return nil
}

// measure sets dst from the results at the points.
func (s *sigmaPoints) measure(dst *gaussian, results *linalg.Matrix, gamma float64) {
	c := results.Cols / 2
	dst.resize(results.Rows, 2*c)
	negative := s.weights.subtracts(c, gamma)
	for i := range results.Rows {
		y := results.Row(i)
		a, b := dst.root.Row(i)[:c], dst.root.Row(i)[c:]
		sum := 0.0
		for j := range a {
			up, down := y[1+j], y[1+c+j]
			a[j] = (up - down) / (2 * gamma)
			b[j] = (up + down) / (2 * gamma)
			sum += b[j]
		}

		dst.mean[i] = y[0] + sum/gamma
		excess := s.weights.curvature(b, sum, gamma)
		if negative {
			dst.excess = append(dst.excess, excess)
		}
	}
}
