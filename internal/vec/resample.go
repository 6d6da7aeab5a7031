package vec

// SpreadMargin is how many elements beyond its n results Spread may write.
const SpreadMargin = 4

// Spread lays the weights, times scale, end to end from offset in (0, 1), and sets dst[j] to the index
// of the one that covers position j + 1, for j < n. The scaled weights add up to n, give or take
// rounding. Each marks its first slot and a running maximum fills the rest, so nothing branches.
func Spread(dst []int32, n int, w []float64, scale, offset float64) {
	dst = dst[:n+SpreadMargin]
	clear(dst)
	for i, weight := range w {
		dst[int(offset)] = int32(i)
		offset += weight * scale
	}
	RunningMax(dst[:n])
}

// RunningMax replaces each element by the greatest so far, counting from 0.
func RunningMax(x []int32) {
	var top int32
	for i, v := range x {
		top = max(top, v)
		x[i] = top
	}
}

// Gather sets dst[j] = x[indices[j]].
func Gather(dst, x []float64, indices []int32) {
	dst = dst[:len(indices)]
	for j, i := range indices {
		dst[j] = x[i]
	}
}
