package vec

import "math"

// SpreadMargin is how many elements beyond its n results Spread may write.
const SpreadMargin = 4

// The kernels here take whole groups of elements, and Go does the rest.
const group = 8

func wholeGroups(n int) int {
	if !shuffles() {
		return 0
	}
	return n &^ (group - 1)
}

// Spread lays the weights, times scale, end to end from offset in (0, 1), and sets dst[j] to the index
// of the one that covers position j + 1, for j < n. The scaled weights must add up to n, give or take
// rounding. Each marks its first slot and a running maximum fills the rest, so nothing branches.
func Spread(dst []int32, n int, w []float64, scale, offset float64) {
	clear(dst[:n+SpreadMargin])
	Mark(dst, n, w, scale, offset, 0)
	RunningMax(dst[:n])
}

// Mark is the first half of Spread, for weights whose indices count from first.
func Mark(dst []int32, n int, w []float64, scale, offset float64, first int) {
	if !(scale >= 0 && scale <= math.MaxFloat64) {
		panic("vec: the weights have no finite sum") // the kernel would write out of bounds
	}
	dst = dst[:n+SpreadMargin]

	// Positions count in units of 2⁻³², since adding whole numbers takes a third of the time. A length below 2²⁰, plus
	// 2²⁰, has just those units in its low bits.
	position := uint64(offset * (1 << 32))
	switch {
	case n >= 1<<20-1 || len(w) >= 1<<20:
		for i, weight := range w {
			dst[int(offset)] = int32(first + i)
			offset += weight * scale
		}
	case shuffles():
		markAVX2(&dst[0], &w[0], len(w), scale, position, first)
	default:
		for i, weight := range w {
			dst[position>>32] = int32(first + i)
			position += math.Float64bits(math.FMA(scale, weight, 0x1p20)) - math.Float64bits(0x1p20)
		}
	}
}

// RunningMax replaces each element, none of which is negative, by the greatest so far.
func RunningMax(x []int32) {
	var top int32
	if done := wholeGroups(len(x)); done > 0 {
		runningMaxAVX2(&x[0], done)
		top, x = x[done-1], x[done:]
	}
	for i, v := range x {
		top = max(top, v)
		x[i] = top
	}
}

// Gather sets dst[j] = x[indices[j]]. The indices must lie within x.
func Gather(dst, x []float64, indices []int32) {
	dst = dst[:len(indices)]
	done := wholeGroups(len(indices))
	if done > 0 {
		gatherAVX2(&dst[0], &x[0], &indices[0], done)
	}
	for j := done; j < len(indices); j++ {
		dst[j] = x[indices[j]]
	}
}

// SearchMargin is how many edges of +∞ must end those that Search is given.
const SearchMargin = 8

// Search sets dst[j] to the first of the rising edges that lies above u[j]. It starts at guide[⌊u[j]⌋],
// which must not be past it.
func Search(dst []int32, u []float64, guide []int32, edges []float64) {
	u = u[:len(dst)]
	if shuffles() && len(dst) > 0 {
		searchAVX2(&dst[0], &u[0], len(dst), &guide[0], &edges[0])
		return
	}
	for j, target := range u {
		i := guide[int(target)]
		for edges[i] <= target {
			i++
		}
		dst[j] = i
	}
}
