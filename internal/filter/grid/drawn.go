package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// drawn is what a transition needs for a stage that HasDraws, such as a Gamma. That has moments and a density, but no
// noise of a fixed shape. So a narrow draw is a point, and any other is projected, by integrating its density.
type drawn struct {
	sds   []float64 // from each source
	shift float64   // by which a centre moves the draws

	rng                 random.Stream
	noise, above, below linalg.Matrix
	source, means       linalg.Matrix
	targets, densities  []float64
	pieces, halves      []piece
}

// measure sets the mean and the deviation of the draw from each source. Where a draw
// stands within a formula, those are approximate.
func (t *transition) measure(means, sources *linalg.Matrix) error {
	d, stage, n := &t.drawn, t.stage, sources.Cols
	if err := stage.Moments(means, sources); err != nil {
		return err
	}
	d.sds = linalg.Sized(d.sds, n)
	clear(d.sds)
	if !stage.Named {
		for j := range d.sds {
			d.sds[j] = stage.Noise.SD(0, j)
		}
		return nil
	}

	for c := range stage.Noise.Size {
		noise := d.noise.Resize(stage.Noise.Size, n).Zero().Row(c)
		for j := range noise {
			noise[j] = stage.Noise.SD(c, j)
		}
		stage.Evaluate(d.above.Resize(1, n), sources, &d.noise)
		vec.Scale(noise, -1, noise)
		stage.Evaluate(d.below.Resize(1, n), sources, &d.noise)
		for j := range d.sds {
			d.sds[j] = math.Hypot(d.sds[j], (d.above.Data[j]-d.below.Data[j])/2)
		}
	}
	return nil
}

// sortDrawn is sortSources for such a stage. It follows measure. One draw from each source tells whether it has a
// value, which moments cannot, since they hold the arguments in range.
func (t *transition) sortDrawn(sources *linalg.Matrix) {
	d := &t.drawn
	draws := t.sampleFrom(sources)
	for j, mean := range t.means.Data {
		switch sd := d.sds[j] / t.width; {
		case math.IsNaN(draws[j]):
			t.broken = append(t.broken, j)
		case sd == 0 || sd < narrow && !t.stage.DrawsCounts():
			t.points = append(t.points, point{j, t.inCells(mean), sd * sd})
		default:
			t.rough = append(t.rough, j)
		}
	}
}

// sampleFrom is always the same draw from each source.
func (t *transition) sampleFrom(sources *linalg.Matrix) []float64 {
	d := &t.drawn
	d.rng.Seed(0, 0, random.Filter)
	if t.stage.Sample(d.above.Resize(1, sources.Cols), sources, &d.rng) != nil {
		vec.Fill(d.above.Data, math.NaN())
	}
	return d.above.Data
}

// densityAtTargets is that of the draw from the source x. It is 0 at a pole, and where the formula cannot lead.
func (t *transition) densityAtTargets(x float64) []float64 {
	d, n := &t.drawn, len(t.drawn.targets)
	d.densities = linalg.Sized(d.densities, n)
	clear(d.densities)
	vec.Fill(d.source.Resize(1, n).Data, x)
	if t.stage.Condition(d.means.Resize(1, n), &d.source) != nil {
		return d.densities
	}
	targets := linalg.Matrix{Data: d.targets, Rows: 1, Cols: n, Stride: n}
	vec.Shift(d.densities, t.stage.AddLogDensity(d.densities, &d.means, &targets, t.state[:]), d.densities)
	vec.Unary(vec.Exp, d.densities, d.densities)
	for i, density := range d.densities {
		if !(density < math.Inf(1)) {
			d.densities[i] = 0
		}
	}
	return d.densities
}

// projectDensity sets row to the cells' probabilities after a continuous draw from the source x. It returns the
// variance that this adds, in cells².
func (t *transition) projectDensity(row []float64, x float64) (excess float64) {
	// The targets are the edges and the centres in turn, from one cell before the first to one after the last.
	d := &t.drawn
	d.targets = linalg.Sized(d.targets, 2*len(row)+5)
	for i := range d.targets {
		d.targets[i] = t.centres[0] + float64(i-3)/2*t.width - d.shift
	}
	densities := t.densityAtTargets(x)
	if isResolved(densities, t.width) {
		for cell := range row {
			row[cell] = densities[2*cell+3] * t.width
		}
		return 0
	}

	d.pieces = d.pieces[:0]
	for i := 0; i+2 < len(densities); i += 2 {
		d.pieces = append(d.pieces, piece{i/2 - 1, d.targets[i], d.targets[i+2], [3]float64(densities[i:])})
	}
	for len(d.pieces) > 0 {
		t.halvePieces(x)
	}
	return t.projections.projector.flush(row)
}

// tolerance is the chance that a sum over the centres, or over a piece, may miss.
const tolerance = 1e-8

// isResolved reports whether a density is smooth over a cell: the edges then give the same chance and mean as the
// centres, by the trapezoid rule.
func isResolved(densities []float64, width float64) bool {
	var chance, moment float64
	for i := 0; i+2 < len(densities); i += 2 {
		gap := (densities[i+1] - (densities[i]+densities[i+2])/2) * width
		chance += gap
		moment += chance
	}
	return math.Abs(chance) < tolerance && math.Abs(moment) < tolerance*float64(len(densities))
}

// A piece is some of a cell, with the density at its ends and its middle.
type piece struct {
	cell     int
	from, to float64
	at       [3]float64
}

func (p *piece) middle() float64 { return (p.from + p.to) / 2 }

// chance is Simpson's rule.
func (p *piece) chance() float64 { return (p.to - p.from) * (p.at[0] + 4*p.at[1] + p.at[2]) / 6 }

// halvePieces takes in those whose halves agree with them, and leaves the halves of the rest. So they shrink about a
// jump or a pole, as far as a float64 can.
func (t *transition) halvePieces(x float64) {
	d := &t.drawn
	d.targets = d.targets[:0]
	for _, p := range d.pieces {
		d.targets = append(d.targets, (p.from+p.middle())/2, (p.middle()+p.to)/2)
	}
	densities := t.densityAtTargets(x)

	d.halves = d.halves[:0]
	for i, p := range d.pieces {
		left := piece{p.cell, p.from, p.middle(), [3]float64{p.at[0], densities[2*i], p.at[1]}}
		right := piece{p.cell, p.middle(), p.to, [3]float64{p.at[1], densities[2*i+1], p.at[2]}}
		divisible := p.from < d.targets[2*i] && d.targets[2*i+1] < p.to
		if divisible && math.Abs(left.chance()+right.chance()-p.chance()) > tolerance {
			d.halves = append(d.halves, left, right)
			continue
		}
		t.addPiece(&left)
		t.addPiece(&right)
	}
	d.pieces, d.halves = d.halves, d.pieces
}

func (t *transition) addPiece(piece *piece) {
	if piece.chance() == 0 {
		return
	}
	p := t.projections.projector
	p.first, p.last = min(p.first, piece.cell), max(p.last, piece.cell)
	l := &p.lumps[piece.cell+1]
	for i, x := range [...]float64{piece.from, piece.middle(), piece.to} {
		chance := [...]float64{1.0 / 6, 4.0 / 6, 1.0 / 6}[i] * piece.at[i] * (piece.to - piece.from)
		offset := t.inCells(x+t.drawn.shift) - float64(piece.cell)
		l.mass += chance
		l.first += chance * offset
		l.second += chance * offset * offset
	}
}
