package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/linalg"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/vec"
)

// MostKept is the most cells for which a transition that never changes is stored.
const MostKept = 4096

// Summed over cells, the density of noise narrower than this many cells no longer comes to 1.
const narrow = 0.75

// A transition carries the probability at source points through a stage, onto the cells.
type transition struct {
	stage   *model.Stage
	centres []float64
	width   float64
	keep    bool

	means          linalg.Matrix
	densities      linalg.Matrix // a row for each cell, or for one at a time if they are not kept
	ready          bool
	share, carried []float64 // of each source: what to multiply its density by, and that times its mass
	points, broken []int     // the sources that have narrow noise, or no value
	state          [1]int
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
	if clear(dst); len(t.points)+len(t.broken) < len(mass) {
		for i := range dst {
			dst[i] = vec.Dot(t.density(i), t.carried)
		}
	}
	for _, j := range t.points {
		t.deposit(dst, mass[j], t.means.Data[j], t.stage.Noise.SD(0, j))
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
	if t.densities.Resize(1, n); t.keep {
		t.densities.Resize(len(t.centres), n)
	}
	t.share = linalg.Sized(t.share, n)
	t.points, t.broken = linalg.Sized(t.points, n)[:0], linalg.Sized(t.broken, n)[:0]
	for j, mean := range t.means.Data {
		switch sd := t.stage.Noise.SD(0, j); {
		case !vec.Finite([]float64{mean, sd}):
			t.broken = append(t.broken, j)
		case sd < narrow*t.width && !t.stage.Named:
			t.points = append(t.points, j)
		}
	}
	vec.Fill(t.share, t.width)
	if !t.stage.Noise.Smooth() || t.stage.Named { // then even a wide density sums to 1 only roughly
		clear(t.share)
		for i := range t.centres {
			vec.Binary(vec.Add, t.share, t.share, t.density(i))
		}
		for j, sum := range t.share {
			t.share[j] = 1 / max(sum, 0.5/t.width)
		}
	}
	for _, list := range [...][]int{t.points, t.broken} {
		for _, j := range list {
			t.share[j] = 0
		}
	}
	return nil
}

// density is the density at cell i of the draw from each source.
func (t *transition) density(i int) []float64 {
	row := t.densities.Row(min(i, t.densities.Rows-1))
	if t.ready {
		return row
	}
	clear(row)
	target := linalg.Column(t.centres[i : i+1])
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
