package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A formula with a mistake loses some of its terms. What the model then seems to lack is no further mistake.

// noteMistakes finds whether the stage has such a formula, and whether that may have lost a draw.
func (s *stageBuilder) noteMistakes() {
	for _, f := range []*function{&s.function, &s.rate, &s.shocks, &s.densities, &s.noise.entries} {
		for i, output := range f.outputs {
			if s.failed(output.Node) {
				s.mistaken = true
				s.lostDraws = s.lostDraws || s.mayDraw(f.formulas[i])
			}
		}
	}
}

// mayDraw reports whether a formula cannot be read, names a let that draws, or calls what is no function.
func (b *builder) mayDraw(f *Formula) bool {
	may := f != nil && f.Expr == nil
	f.Walk(func(e *formula.Expr) {
		may = may || e.Kind == formula.Call && !formula.IsFunction(e.Text) || b.spec.Let[e.Text].Draws()
	})
	return may
}

// isMistaken reports whether any stage has such a formula.
func (m *Model) isMistaken() bool {
	stages := m.stageCodes()
	return slices.ContainsFunc(stages[:], func(s *stageCode) bool { return s.mistaken })
}
