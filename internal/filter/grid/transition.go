package grid

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// mostKept is the most cells for which a transition that never changes is stored.
const mostKept = 4096

// Summed over cells, the density of noise narrower than this many cells no longer comes to 1.
const narrow = 0.75

// A transition carries the probability at source points through a stage, onto the cells.
type transition struct {
	stage       *model.Stage
	centres     []float64
	width       float64
	heavyTailed bool // the noise is added, and Student's t
	keep        bool // the densities, from one use to the next
	k           int  // the step that they are of

	means, named, shifted linalg.Matrix
	sds                   []float64     // its own, since other users of the stage prepare its noise for other points
	densities             linalg.Matrix // a row for each cell, or for one at a time if they are not kept
	ready                 bool
	share, carried        []float64 // of each source: what to multiply its density by, and that times its mass
	missed                []float64 // of each source, with heavy tails: what the centres miss of its peak
	peaks                 linalg.Matrix
	points, broken        []int // the sources that have narrow noise, or no value
	state                 [1]int
	position              [1]float64
}

func newTransition(stage *model.Stage, centres []float64, width float64) *transition {
	heavyTailed := !stage.Named && slices.Contains(stage.Noise.Kinds(), model.StudentT)
	return &transition{stage: stage, centres: centres, width: width, heavyTailed: heavyTailed}
}

// goTo drops the densities of another step, unless they never change.
func (t *transition) goTo(k int) {
	if k != t.k && !t.stage.Timeless() {
		t.ready = false
	}
	t.k = k
}

// apply sets dst to each cell's probability. What leaves the grid is lost. A centre replaces the mean.
func (t *transition) apply(dst []float64, sources *linalg.Matrix, mass, centre []float64) error {
	if !t.ready {
		if err := t.prepare(sources, centre); err != nil {
			return err
		}
	}
	for _, j := range t.broken {
		if mass[j] > negligibleMass {
			t.stage.Condition(&t.means, sources)
			return noValue(t.stage, sources.Data[j])
		}
	}

	t.carried = linalg.Sized(t.carried, len(mass))
	vec.Binary(vec.Mul, t.carried, mass, t.share)
	clear(dst)
	if len(t.points)+len(t.broken) < len(mass) {
		for i := range dst {
			dst[i] = vec.Dot(t.density(i), t.carried)
		}
	}
	for _, j := range t.points {
		t.deposit(dst, mass[j], t.means.Data[j], t.sds[j])
	}
	for j, missed := range t.missed {
		t.addToNearest(dst, mass[j]*missed, t.means.Data[j])
	}
	t.ready = t.keep
	return nil
}

func (t *transition) prepare(sources *linalg.Matrix, centre []float64) error {
	n := sources.Cols
	if err := t.stage.Condition(t.means.Resize(1, n), sources); err != nil {
		return err
	}
	copy(t.means.Data, centre)
	t.densities.Resize(1, n)
	if t.keep {
		t.densities.Resize(len(t.centres), n)
	}

	t.share = linalg.Sized(t.share, n)
	t.points = linalg.Sized(t.points, n)[:0]
	t.broken = linalg.Sized(t.broken, n)[:0]
	t.measureNoise(sources)
	widest := 0.0
	for j, mean := range t.means.Data {
		switch sd := t.sds[j]; {
		case !vec.Finite([]float64{mean, sd}):
			t.broken = append(t.broken, j)
		case sd < narrow*t.width:
			t.points = append(t.points, j)
		default:
			widest = max(widest, sd)
		}
	}

	vec.Fill(t.share, t.width)
	t.missed = t.missed[:0]
	switch noise := t.stage.Noise; {
	case t.heavyTailed:
		t.measurePeaks()
	case !noise.Normal() || t.stage.Named:
		t.normalise(widest)
	}
	for _, list := range [...][]int{t.points, t.broken} {
		for _, j := range list {
			t.share[j] = 0
		}
	}
	return nil
}

// measureNoise finds how far the noise moves the draw from each source.
func (t *transition) measureNoise(sources *linalg.Matrix) {
	noise, n := t.stage.Noise, sources.Cols
	t.sds = linalg.Sized(t.sds, n)
	clear(t.sds)
	if !t.stage.Named {
		for j := range t.sds {
			t.sds[j] = noise.SD(0, j)
		}
		return
	}
	for c := range noise.Size {
		for _, sign := range [...]float64{-1, 1} {
			t.named.Resize(noise.Size, n).Zero()
			for j := range n {
				t.named.Set(c, j, sign*noise.SD(c, j))
			}
			t.stage.Evaluate(t.shifted.Resize(1, n), sources, &t.named)
			for j, value := range t.shifted.Data {
				if move := value - t.means.Data[j]; move-move == 0 {
					t.sds[j] = math.Hypot(t.sds[j], move/math.Sqrt2)
				}
			}
		}
	}
}

// normalise corrects densities with corners or several peaks,
// whose sum over cells is only roughly 1. The sum goes on past
// the grid's ends, so that what leaves the grid stays lost.
func (t *transition) normalise(widest float64) {
	const reach = 10 // deviations
	cells := len(t.centres)
	beyond := int(min(math.Ceil(reach*widest/t.width), float64(2*cells)))
	first, last := t.centres[0]-float64(beyond)*t.width, t.centres[cells-1]+float64(beyond)*t.width
	clear(t.share)
	for i := range cells + 2*beyond {
		vec.Binary(vec.Add, t.share, t.share, t.densityAtOne(t.densities.Row(0), first+float64(i)*t.width))
	}
	for j, sum := range t.share {
		mean, tail := t.means.Data[j], reach*t.sds[j]
		t.share[j] = t.width
		if mean-tail >= first && mean+tail <= last {
			t.share[j] = 1 / max(sum, 0.5/t.width)
		}
	}
}

// density is the density at cell i of the draw from each source.
func (t *transition) density(i int) []float64 {
	row := t.densities.Row(min(i, t.densities.Rows-1))
	if t.ready {
		return row
	}
	return t.densityAtOne(row, t.centres[i])
}

func (t *transition) densityAtOne(row []float64, position float64) []float64 {
	t.position[0] = position
	return t.densityAt(row, t.position[:])
}

// densityAt sets row to each source's density at a position of its own, or at one for all.
func (t *transition) densityAt(row, positions []float64) []float64 {
	clear(row)
	target := linalg.Matrix{Data: positions, Rows: 1, Cols: len(positions), Stride: len(positions)}
	vec.ExpWeights(row, row, -t.stage.AddLogDensity(row, &t.means, &target, t.state[:]))
	for _, list := range [...][]int{t.points, t.broken} {
		for _, j := range list {
			row[j] = 0
		}
	}
	return row
}

// deposit shares mass among three cells so as to keep its mean, and its variance as far as they can.
func (t *transition) deposit(dst []float64, mass, mean, sd float64) {
	position := (mean - t.centres[0]) / t.width
	nearest := math.Round(position)
	if !(nearest >= -1 && nearest <= float64(len(dst))) {
		return
	}
	offset := position - nearest
	second := max(offset*offset+sd*sd/(t.width*t.width), math.Abs(offset))
	for i, share := range [...]float64{(second - offset) / 2, 1 - second, (second + offset) / 2} {
		if cell := int(nearest) - 1 + i; cell >= 0 && cell < len(dst) {
			dst[cell] += mass * share
		}
	}
}
