package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A link ties a step's estimate to the next. Write each estimate as mean + root·z, with z standard normal. Given the
// next step's data and its z′,
//
//	z = μ + T·z′ + Z·e,
//
// where e is standard normal too. The filter's own rotations give T and Z, and neither exceeds 1, so a variance may be
// zero, or die away, or be of any size beside the others. While an estimate is diffuse, its δ follow its z.
type link struct {
	estimate gaussian
	tie      gaussian  // μ and [T Z]
	params   []float64 // of a dual filter at the estimate: their means, then their variances
}

// A history holds the links that a smoother still needs. A nil one keeps nothing.
//
// Inflation counts as noise that is added after an estimate. As a stretch, the backward pass would amplify it.
type history struct {
	links       []link
	count, most int // steps since the start, and links that are kept

	// While a link is open, its z has the root [tie own]. The tie's columns answer to the first of the belief's, and
	// go through all that those do. Its own are independent of the belief.
	open bool
	tie  gaussian
	own  linalg.Matrix

	latest     gaussian // estimate, as its update left it
	inflation  float64
	inflated   bool // the latest estimate was, after it had these sds
	updatedSDs []float64

	joint, factor linalg.Matrix
	excess        []float64
	factors       linalg.Factoriser
}

// at is the link from step k to step k + 1.
func (h *history) at(k int) *link { return &h.links[(k-1)%h.most] }

func (h *history) tied() bool { return h != nil && h.open }

// begin opens a link from the latest estimate.
func (h *history) begin() {
	if (h.count-1)%h.most == len(h.links) {
		if len(h.links) == cap(h.links) {
			h.links = slices.Grow(h.links, len(h.links)) // append would copy a long history five times over
		}
		h.links = append(h.links, link{})
	}
	h.at(h.count).estimate.set(&h.latest)

	h.tie.standard(h.latest.root.Cols, h.latest.diffuse.Cols)
	size := len(h.tie.mean)
	h.own.Resize(size, 0)
	if h.inflated { // by λ, so the estimate shares 1/λ² of its variance with the belief
		shared := 1 / h.inflation
		h.tie.root.Identity(shared)
		h.own.Resize(size, size).Identity(math.Sqrt(1 - shared*shared))
	}
	h.open, h.inflated = true, false
}

// close ends a step, whose belief is g.
func (h *history) close(g *gaussian) {
	h.setLatest(g)
	if !h.open {
		return
	}
	h.widen(g.root.Cols)
	own := &h.own
	if own.Cols > own.Rows {
		h.factors.Triangularise(&h.factor, own, nil)
		own = &h.factor
	}
	shared, apart := h.tie.diffuse.Columns(0, g.diffuse.Cols), h.tie.diffuse.Columns(g.diffuse.Cols, h.tie.diffuse.Cols)
	if g.isDiffuse() {
		h.tie.addNoise(&shared)
	}
	h.tie.addNoise(own)
	tie := &h.at(h.count - 1).tie
	tie.set(&h.tie)
	tie.diffuse.Clone(&apart)
	h.open = false
}

// noteUpdate sees each estimate before it is inflated.
func (h *history) noteUpdate(g *gaussian) {
	if h == nil || h.inflation == 1 {
		return
	}
	h.inflated = h.inflation > 1
	h.latest.mean = append(h.latest.mean[:0], g.mean...)
	h.updatedSDs = linalg.Sized(h.updatedSDs, len(g.mean))
	for i := range g.mean {
		h.updatedSDs[i] = linalg.Norm(g.root.Row(i))
	}
}

// setLatest takes the inflation out of g, and keeps its columns.
func (h *history) setLatest(g *gaussian) {
	if !h.inflated {
		h.latest.set(g)
		return
	}
	h.latest.root.Clone(&g.root)
	for i, sd := range h.updatedSDs {
		row := h.latest.root.Row(i)
		if now := linalg.Norm(row); now > 0 {
			vec.Scale(row, sd/now, row)
		}
	}
}

// widen gives the tie as many columns as the belief has.
func (h *history) widen(columns int) {
	if h.tied() && columns > h.tie.root.Cols {
		h.tie.root.Widen(columns - h.tie.root.Cols)
	}
}

// untie makes the tie's columns from first on its own.
func (h *history) untie(first int) {
	if h.tied() {
		h.split(h.joint.Clone(&h.tie.root), first)
	}
}

// split makes the first columns of root the tie's, and adds the rest to its own.
func (h *history) split(root *linalg.Matrix, first int) {
	shared, apart := root.Columns(0, first), root.Columns(first, root.Cols)
	h.tie.root.Clone(&shared)
	added := h.own.Widen(apart.Cols)
	added.CopyFrom(&apart)
}

// triangularise sets dst to the Cholesky factor of g's covariance, and turns the tie along with it.
func (h *history) triangularise(dst *linalg.Matrix, g *gaussian) (repaired bool) {
	n, all := g.root.Rows, g.root.Rows+h.tie.root.Rows
	h.joint.Resize(all, g.root.Cols).Zero().CopyFrom(&g.root)
	lower := h.joint.RowRange(n, all)
	lower.CopyFrom(&h.tie.root)
	h.excess = linalg.Sized(h.excess, all)
	clear(h.excess)
	copy(h.excess, g.excess)

	repaired = h.factors.Triangularise(&h.factor, &h.joint, h.excess)
	upper, lower := h.factor.RowRange(0, n), h.factor.RowRange(n, all)
	upper = upper.Columns(0, n)
	dst.Clone(&upper)
	h.split(&lower, n)
	return repaired
}
