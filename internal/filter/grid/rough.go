package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// projections are the cells' probabilities after the draw from each rough source.
type projections struct {
	rows   linalg.Matrix // one for each source, or for one at a time if they are not kept
	excess []float64     // the variance that each adds, in cells²; NaN until it has been projected

	projector         *projector
	panels            panelCache
	source, positions linalg.Matrix // a column for each z of some panels
	noise             []float64
}

func (t *transition) forgetProjections(sources int) {
	p := &t.projections
	if len(t.terms) == 0 && !t.stage.HasDraws() {
		return
	}
	if p.projector == nil {
		p.projector = newProjector(len(t.centres))
	}
	p.rows.Resize(1, len(t.centres))
	if t.keep && len(t.rough) > 0 {
		p.rows.Resize(sources, len(t.centres))
	}
	p.excess = linalg.Sized(p.excess, sources)
	vec.Fill(p.excess, math.NaN())
}

// addRough returns the variance that it adds, in cells².
func (t *transition) addRough(dst, sources, mass []float64) (excess float64) {
	p := &t.projections
	for _, j := range t.rough {
		if mass[j] < faintMass {
			continue
		}
		row := p.rows.Row(min(j, p.rows.Rows-1))
		if math.IsNaN(p.excess[j]) {
			p.excess[j] = t.project(row, j, sources[j])
		}
		vec.AddScaled(dst, mass[j], row)
		excess += mass[j] * p.excess[j]
	}
	return excess
}

// A source with less than faintMass adds nothing that the panels' own reach would not cut off.
const faintMass = 1e-30

// project sets row to the cells' probabilities after the draw from source j, which lies at x.
func (t *transition) project(row []float64, j int, x float64) (excess float64) {
	p := &t.projections
	clear(row)
	switch {
	case t.stage.DrawsCounts():
		return t.projectCounts(row, x)
	case t.stage.HasDraws():
		return t.projectDensity(row, x, t.drawn.sds[j])
	}
	for _, term := range t.termsOf(j) {
		panels := p.panels.of(term.Shape)
		positions := t.reach(term, panels.z, x, t.means.Data[j])
		vec.Shift(positions, -t.centres[0], positions)
		vec.Scale(positions, 1/t.width, positions)
		p.projector.add(term.Weight, positions, panels.chances)
		excess += p.projector.flush(row)
	}
	return excess
}

// reach is where each z of a term leads from the source x, which without noise leads to mean.
func (t *transition) reach(term model.Term, z []float64, x, mean float64) []float64 {
	p := &t.projections
	p.noise = linalg.Sized(p.noise, len(z))
	vec.Scale(p.noise, term.SD, z)
	vec.Shift(p.noise, term.Offset, p.noise)
	positions := p.positions.Resize(1, len(z)).Data
	if !t.stage.Named {
		vec.Shift(positions, mean, p.noise)
		return positions
	}
	vec.Fill(p.source.Resize(1, len(z)).Data, x)
	t.stage.EvaluateFirst(&p.positions, &p.source, p.noise)
	return positions
}
