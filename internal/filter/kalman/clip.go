package kalman

import (
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Clip moves the mean, and leaves the covariance.
func (b *belief) Clip(ranges []model.Range) {
	b.shifts = linalg.Sized(b.shifts, len(b.mean))
	clear(b.shifts)
	moved := false
	for _, r := range ranges {
		inside := r.Nearest(b.mean[r.Row])
		moved = moved || inside != b.mean[r.Row]
		b.shifts[r.Row], b.mean[r.Row] = inside-b.mean[r.Row], inside
	}
	if moved && b.history != nil {
		b.passShiftsBack()
	}
}

// passShiftsBack lets a clip revise the earlier estimates as an update does, so that the smoother is that of Rauch,
// Tung and Striebel on the clipped means. A shift Δ is z′ = root⁻¹·Δ, and so moves the tie by T·z′.
func (b *belief) passShiftsBack() {
	h := b.history
	for row, shift := range b.shifts {
		if h.inflated {
			h.latest.mean[row] += shift
		}
		if h.inflation != 1 && h.updatedSDs[row] > 0 { // the tie is to the root before inflation
			b.shifts[row] *= linalg.Norm(b.root.Row(row)) / h.updatedSDs[row]
		}
	}
	if !h.tied() {
		return
	}

	b.triangularise(&b.gaussian)
	z := linalg.Column(b.shifts)
	linalg.SolveLower(&b.root, &z)
	for i := range h.tie.mean {
		h.tie.mean[i] += vec.Dot(h.tie.root.Row(i), b.shifts)
	}
}

// Clip keeps each half's copy of the other's estimate in step.
func (f *dual) Clip(ranges []model.Range) {
	f.states.Clip(ranges)
	f.params.Clip(ranges)
}
