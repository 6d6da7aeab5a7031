package unrolled

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Rule carries a Gaussian through a stage, by points at ±γ standard deviations along each column. The zero value has
// no points, and linearises. With results Y₀ and Y_j^±, and
//
//	a_j = (Y_j⁺ − Y_j⁻)/2γ,  b_j = (Y_j⁺ + Y_j⁻ − 2Y₀)/2γ,  δ = Σb/γ,
//
// the mean is Y₀ + δ, and the covariance Σaaᵀ + Curvature·Σbbᵀ + Bias·δδᵀ.
type Rule struct {
	Gamma, Curvature, Bias float64
	// WatchesDigits is for points whose differences may be lost in the rounding of their results.
	WatchesDigits bool
}

// A cloud is the points Mean + bends_j ± γ·√D_j·L_j, for each column j. It has no bends until it has been through a
// curved stage.
type cloud struct {
	algebra.Gaussian
	bends algebra.Matrix // without the rows and columns at the end that are zero
}

func (c cloud) allBends() algebra.Matrix { return c.bends.Padded(len(c.L), len(c.D)) }

// above puts c on top of a cloud that was made from it, and may have further columns.
func (c cloud) above(later cloud) cloud {
	rows, columns := len(c.L), len(later.D)
	factor := algebra.Factor{L: slices.Concat(c.L.Padded(rows, columns), later.L), D: later.D}
	bends := slices.Concat(c.bends.Padded(rows, columns), later.bends)
	return cloud{algebra.Gaussian{Mean: slices.Concat(c.Mean, later.Mean), Factor: factor}, bends}
}

// carry is the image of the states under a stage, with its noise as it is at their mean. The first columns answer to
// those of the states.
func (w *writer) carry(from cloud, mean algebra.Vector, stage *model.StageTerms, rule Rule) cloud {
	noise := stage.Noise
	if rule.Gamma > 0 && (stage.Named || w.Augmented && stage == w.Process) { // points will lie along its columns
		noise = stage.PivotedNoise
	}
	return w.carryWith(from, noise(mean), stage, rule)
}

func (w *writer) carryWith(from cloud, noise algebra.Factor, stage *model.StageTerms, rule Rule) cloud {
	if stage.Named {
		from.Mean = slices.Concat(from.Mean, make(algebra.Vector, len(noise.L)))
		from.Factor = from.Above(make(algebra.Matrix, len(noise.L))).Plus(noise, w.Model.Size)
	}

	var image cloud
	if rule.Gamma == 0 || stage.AllLinear() {
		image = w.bySlopes(from, stage)
	} else {
		image = w.byPoints(from, stage, rule.Gamma)
	}
	if !stage.Named {
		image.Factor = image.Plus(noise, 0)
	}
	if rule.WatchesDigits && !stage.AllLinear() {
		w.watchDigits(from, image, stage, rule.Gamma)
	}
	return image
}

// bySlopes takes the stage for its tangent at the centre.
func (w *writer) bySlopes(from cloud, stage *model.StageTerms) cloud {
	columns, directions := len(from.D), from.allBends()
	for i, row := range from.L {
		directions[i] = slices.Concat(row, directions[i])
	}
	centre, change := stage.Linearise(from.Mean[:w.Model.Size], directions)

	image := cloud{Gaussian: algebra.Gaussian{Mean: centre, Factor: algebra.Factor{D: from.D}}}
	for _, row := range change {
		image.L, image.bends = append(image.L, row[:columns]), append(image.bends, row[columns:])
	}
	return image
}

// byPoints evaluates the stage at each, but for its linear rows, where they would add nothing but rounding.
func (w *writer) byPoints(from cloud, stage *model.StageTerms, gamma float64) cloud {
	n, columns, bends := w.Model.Size, len(from.D), from.allBends()
	point := func(x algebra.Vector) model.Point { return model.Point{X: x[:n], W: x[n:]} }
	points, steps := []model.Point{point(from.Mean)}, w.Scaled(w.Constant(gamma), w.SDs(from.Factor))
	for j, step := range steps {
		middle, along := w.AddScaled(from.Mean, algebra.One, bends.Column(j)), from.L.Column(j)
		points = append(points, point(w.AddScaled(middle, step, along)), point(w.SubScaled(middle, step, along)))
	}
	values := stage.Values(points...)

	image := cloud{bends: algebra.NewMatrix(stage.Rows, columns)}
	image.Mean, image.Factor = values[0], algebra.Factor{L: algebra.NewMatrix(stage.Rows, columns), D: from.D}
	for j, step := range steps {
		const belowAnySD = 1e-200 // which makes 0/0 come to 0
		perStep := w.Div(w.Constant(0.5), w.Add(step, w.Constant(belowAnySD)))
		for row, centre := range values[0] {
			up, down := w.Difference(values[1+2*j][row], centre), w.Difference(values[2+2*j][row], centre)
			if slices.Contains(stage.Cut, row) {
				up, down = w.Wrap(up), w.Wrap(down)
			}
			image.L[row][j] = w.Mul(w.Difference(up, down), perStep)
			image.bends[row][j] = w.Times(0.5, w.Add(up, down))
		}
	}

	if len(stage.Linear) > 0 {
		exact := w.bySlopes(from, stage)
		for _, row := range stage.Linear {
			image.L[row], image.bends[row] = exact.L[row], exact.bends[row]
		}
	}
	return image
}

// moments is the Gaussian that a rule makes of a cloud.
func (w *writer) moments(c cloud, rule Rule) algebra.Gaussian {
	if rule.Gamma == 0 {
		return c.Gaussian
	}
	perSquare := 1 / (rule.Gamma * rule.Gamma)
	curvature := algebra.Factor{L: c.allBends(), D: w.Scaled(w.Constant(rule.Curvature*perSquare), algebra.Ones(len(c.D)))}
	bias := algebra.Factor{D: algebra.Vector{w.Constant(rule.Bias)}}
	for _, row := range curvature.L {
		bias.L = append(bias.L, algebra.Vector{w.Times(perSquare, w.Sum(row))})
	}
	mean := w.AddScaled(c.Mean, algebra.One, bias.L.Column(0))
	return algebra.Gaussian{Mean: mean, Factor: c.Plus(curvature, 0).Plus(bias, 0)}
}

// triangularise requires that a column of negative weight leaves each pivot most of its digits.
func (w *writer) triangularise(f algebra.Factor, count int, rule Rule) (head, rest algebra.Factor) {
	const leastLeft = 1e-4
	head, rest = w.Triangularise(f, count)
	if rule.Bias >= 0 {
		return head, rest
	}
	negative := slices.Index(f.D, w.Constant(rule.Bias))
	for i, pivot := range head.D {
		taken := w.Times(-leastLeft*rule.Bias, w.Mul(f.L[i][negative], f.L[i][negative]))
		w.require(w.Op(vec.LessEq, taken, pivot))
	}
	return head, rest
}

// watchDigits requires that the rounding of a curved row, which the points magnify by 1/γ², stays well short of the
// share of its sd at which the general recursion warns.
func (w *writer) watchDigits(from, image cloud, stage *model.StageTerms, gamma float64) {
	const rounding, mostBlur = 0x1p-53, 0.005
	parts := make(algebra.Matrix, stage.Rows) // what each state gives to each row
	if !stage.Integrates() {
		diagonal := algebra.NewMatrix(len(from.Mean), len(from.Mean))
		for i, mean := range from.Mean {
			diagonal[i][i] = mean
		}
		_, parts = stage.Linearise(from.Mean[:w.Model.Size], diagonal)
	}

	spread := w.Variances(w.moments(image, Rule{Gamma: gamma, Curvature: 1}).Factor)
	for row, centre := range image.Mean {
		if slices.Contains(stage.Linear, row) {
			continue
		}
		size := w.Op(vec.Abs, centre)
		for _, part := range parts[row] {
			size = w.Add(size, w.Op(vec.Abs, part))
		}
		blur := w.Times(rounding/(gamma*gamma*mostBlur), size)
		w.require(w.Op(vec.LessEq, w.Mul(blur, blur), spread[row]))
	}
}
