package kalman

import (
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
// The points lie in lanes: the centre, then all at +γ, then all at −γ.
type sigmaPoints struct {
	weights    sigmaWeights
	dimensions int  // of the space that the points span
	augmented  bool // that counts both noises; otherwise named noise adds to it

	points, noise, results, spare linalg.Matrix
	factors                       linalg.Factoriser
}

// sigmaWeights are what sets one sigma-point filter apart from another.
type sigmaWeights interface {
	// spacing is γ, for points that span some dimensions.
	spacing(dimensions int) float64
	// curvature turns one component's b, which add up to sum, into columns of the root. It returns that component's
	// excess, if the weights leave one.
	curvature(b []float64, sum, gamma float64) (excess float64, negative bool)
}

func newSigmaPoints(weights sigmaWeights, over span) *sigmaPoints {
	return &sigmaPoints{weights: weights, dimensions: over.dimensions}
}

func (s *sigmaPoints) carry(dst, g *gaussian, stage *model.Stage, noise *linalg.Matrix) error {
	s.alignWithCholesky(g)
	return s.carryAlongRoot(dst, g, stage, noise)
}

// alignWithCholesky makes g's root the lower Cholesky factor, along which the papers place their points.
func (s *sigmaPoints) alignWithCholesky(g *gaussian) {
	s.factors.Triangularise(&s.spare, &g.root, nil)
	g.root, s.spare = s.spare, g.root
}

func (s *sigmaPoints) carryAlongRoot(dst, g *gaussian, stage *model.Stage, noise *linalg.Matrix) error {
	dimensions, noiseColumns := s.dimensions, 0
	if noise != nil {
		noiseColumns = noise.Cols
	}
	if noise != nil && !s.augmented {
		dimensions += noise.Rows
	}
	gamma := s.weights.spacing(dimensions)

	points := s.place(g, noiseColumns, gamma)
	results := s.results.Resize(stage.Rows, points.Cols)
	if err := s.evaluate(stage, results, points, noise, g.root.Cols, gamma); err != nil {
		return err
	}
	s.measure(dst, results, gamma)
	return nil
}

// place lays points around g, with room for further columns.
func (s *sigmaPoints) place(g *gaussian, further int, gamma float64) *linalg.Matrix {
	points := s.points.Resize(g.root.Rows, 2*(g.root.Cols+further)+1)
	for i, mean := range g.mean {
		vec.Fill(points.Row(i), mean)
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
	stage.Evaluate(dst, points, named)
	if factor != nil && !stage.Named {
		displace(dst, factor, first, gamma)
	}

	for _, row := range stage.Cut {
		stage.Space.GatherAround(row, dst.Row(row), dst.At(row, 0))
	}
	return stage.Check(dst)
}

// measure sets dst from the results at the points.
func (s *sigmaPoints) measure(dst *gaussian, results *linalg.Matrix, gamma float64) {
	c := results.Cols / 2
	dst.resize(results.Rows, 2*c)
	for i := range results.Rows {
		y := results.Row(i)
		a, b := dst.root.Row(i)[:c], dst.root.Row(i)[c:]
		sum := 0.0
		for j := range a {
			up, down := y[1+j]-y[0], y[1+c+j]-y[0]
			a[j] = (up - down) / (2 * gamma)
			b[j] = (up + down) / (2 * gamma)
			sum += b[j]
		}

		dst.mean[i] = y[0] + sum/gamma
		excess, negative := s.weights.curvature(b, sum, gamma)
		if negative {
			dst.excess = append(dst.excess, excess)
		}
	}
}
