package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A link ties a step's estimate to the forecast of the next. Their joint root is lower triangular,
//
//	forecast  [X 0]
//	estimate  [Y Z],
//
// so the smoother's gain is Y·X⁻¹, and Z·Zᵀ is the covariance that the next state leaves.
type link struct {
	estimate, forecast []float64
	root               linalg.Matrix
	params             []float64 // of a dual filter at the estimate: their means, then their variances
}

// A history holds the links that a smoother still needs. A nil one keeps nothing.
//
// Inflation counts as noise that is added after an estimate. As a stretch, the backward pass would amplify it.
type history struct {
	links       []link
	count, most int  // made since the start, and kept
	closed      bool // the data have ended
	events      *filter.Events

	inflation   float64
	inflated    bool // the latest estimate was; then the rest are of it before that
	updatedMean []float64
	updatedSDs  []float64
	uninflated  gaussian
	joint       linalg.Matrix
	excess      []float64
	factors     linalg.Factoriser
}

// at is the link from step k to step k + 1.
func (h *history) at(k int) *link { return &h.links[k%h.most] }

// noteUpdate sees each estimate before it is inflated.
func (h *history) noteUpdate(g *gaussian) {
	if h == nil || h.inflation <= 1 {
		return
	}
	h.inflated = true
	h.updatedMean = append(h.updatedMean[:0], g.mean...)
	h.updatedSDs = linalg.Sized(h.updatedSDs, len(g.mean))
	for i := range g.mean {
		h.updatedSDs[i] = math.Sqrt(squaredNorm(g.root.Row(i)))
	}
}

// withoutInflation is the latest estimate as its update left it, in the columns that it has now.
func (h *history) withoutInflation(latest *gaussian) *gaussian {
	if !h.inflated {
		return latest
	}
	g := &h.uninflated
	g.mean = h.updatedMean
	g.root.Clone(&latest.root)
	for i, sd := range h.updatedSDs {
		row := g.root.Row(i)
		if now := math.Sqrt(squaredNorm(row)); now > 0 {
			vec.Scale(row, sd/now, row)
		}
	}
	return g
}

// link records a forecast, whose first columns answer to those of the estimate unless it is independent.
func (h *history) link(estimate, forecast *gaussian, independent bool) {
	if h == nil || h.closed {
		return
	}
	estimate = h.withoutInflation(estimate)
	h.setJoint(estimate, forecast, independent)
	h.inflated = false

	// A direction without variance still shows the rounding of sigma points, and must get no gain.
	const rounding = 1e-13
	h.factors.Floors = h.factors.Floors[:0]
	h.excess = append(h.excess[:0], forecast.excess...)
	for i, mean := range forecast.mean {
		sd := math.Sqrt(squaredNorm(h.joint.Row(i)))
		h.factors.Floors = append(h.factors.Floors, rounding*math.Abs(mean)+rounding*sd)
		if len(forecast.excess) > 0 {
			h.excess = append(h.excess, 0)
		}
	}

	l := h.next()
	l.estimate = append(l.estimate[:0], estimate.mean...)
	l.forecast = append(l.forecast[:0], forecast.mean...)
	repaired := h.factors.Triangularise(&l.root, &h.joint, h.excess)
	if repaired {
		h.events[filter.Repairs]++
	}
}

func (h *history) setJoint(estimate, forecast *gaussian, independent bool) {
	n, first := len(estimate.mean), 0
	if independent {
		first = estimate.root.Cols
	}
	h.joint.Resize(2*n, first+forecast.root.Cols).Zero()
	upper := h.joint.Columns(first, h.joint.Cols)
	upper.CopyFrom(&forecast.root)
	lower := h.joint.RowRange(n, 2*n)
	lower.CopyFrom(&estimate.root)
	if !h.inflated {
		return
	}

	// With inflation λ, the estimate shares 1/λ² of its variance with the inflated one that was forecast.
	shared := 1 / h.inflation
	vec.Scale(lower.Flat(), shared, lower.Flat())
	own := h.joint.Widen(estimate.root.Cols)
	for i := range n {
		vec.Scale(own.Row(n+i), math.Sqrt(1-shared*shared), estimate.root.Row(i))
	}
}

// next counts a new link, and returns its place.
func (h *history) next() *link {
	if h.count%h.most == len(h.links) {
		if len(h.links) == cap(h.links) {
			h.links = slices.Grow(h.links, len(h.links)) // append would copy a long history five times over
		}
		h.links = append(h.links, link{})
	}
	h.count++
	return h.at(h.count - 1)
}
