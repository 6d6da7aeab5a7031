package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/num/native"
)

const guard = 12345.678

var awkward = []float64{0, 1, -1, 0.5, math.NaN(), 5e-324, 1e-310, 709.9, -745, math.Copysign(0, -1),
	math.Inf(1), math.Inf(-1), 1e300, -1e15, -1e308}

// withinLimit is how many of those leave every kernel to do its own work, which it does at even lengths.
const withinLimit = 10

// guarded returns n random values, offset from alignment, and the buffer with guards around them.
func guarded(rng *rand.Rand, n, offset int, special bool) (values, buffer []float64) {
	buffer = make([]float64, n+offset+20)
	for i := range buffer {
		buffer[i] = guard
	}
	values = buffer[offset+8:][:n]
	for i := range values {
		values[i] = 3 * rng.NormFloat64()
		if special && rng.IntN(4) == 0 {
			values[i] = awkward[rng.IntN([]int{withinLimit, len(awkward)}[n%2])]
		}
	}
	return values, buffer
}

// sameOnEachBackEnd runs a seeded case in machine code and in Go, and compares what it returns.
func sameOnEachBackEnd(t *testing.T, name any, run func(rng *rand.Rand, n, offset int) []float64) {
	t.Helper()
	if native.Active() == native.Go {
		t.Skip("there is no machine code here")
	}
	for n := 1; n <= 70; n++ {
		for offset := n % 4; offset < 4; offset += 2 {
			if testing.Short() && (offset != n%4 || n > 18 && n%7 != 0) {
				continue
			}
			on := func(backEnd native.BackEnd) (results []float64) {
				rng := rand.New(rand.NewPCG(uint64(n), uint64(offset)))
				native.Use(backEnd, func() { results = run(rng, n, offset) })
				return results
			}
			twin := on(native.Go)
			for _, backEnd := range native.Supported()[1:] {
				for i, got := range on(backEnd) {
					want := twin[i]
					if math.Float64bits(got) != math.Float64bits(want) && (got == got || want == want) {
						t.Fatalf("%v on %v, length %d, offset %d: result %d is %v, and the twin's is %v",
							name, backEnd, n, offset, i, got, want)
					}
				}
			}
		}
	}
}

func TestElementwiseKernelsEqualTheirTwins(t *testing.T) {
	for op := range opCount {
		for repeated := range 1 << op.Arity() {
			for _, inPlace := range []bool{false, true} {
				sameOnEachBackEnd(t, []any{op, repeated, inPlace}, func(rng *rand.Rand, n, offset int) []float64 {
					dst, buffer := guarded(rng, n, offset, true)
					var operands [3][]float64
					for j := range operands {
						operands[j], _ = guarded(rng, n, (offset+j)%4, true)
						switch {
						case j >= op.Arity():
							operands[j] = operands[j-1]
						case repeated>>j&1 == 1:
							operands[j] = operands[j][:1]
						case inPlace && j == 0:
							operands[j] = dst
						}
					}
					Apply(op, dst, operands[0], operands[1], operands[2])
					return buffer
				})
			}
		}
	}
}

func TestOtherKernelsEqualTheirTwins(t *testing.T) {
	for _, special := range []bool{false, true} {
		sameOnEachBackEnd(t, "reductions", func(rng *rand.Rand, n, offset int) []float64 {
			w, buffer := guarded(rng, n, offset, false)
			x, _ := guarded(rng, n, 3-offset, special)
			below, upTo := WeightBelow(w, x, x[n/2])
			results := []float64{Sum(x), Dot(w, x), WeightedSquares(w, x, 0.3), Largest(x) + 0, below, upTo}
			sum, squares := ExpWeights(w, x, Largest(x))
			return append(append(results, sum, squares), buffer...)
		})
	}
	sameOnEachBackEnd(t, "scaling", func(rng *rand.Rand, n, offset int) []float64 {
		dst, buffer := guarded(rng, n, offset, false)
		x, _ := guarded(rng, n, 0, true)
		Fill(dst, 0.1)
		AddScaled(dst, 0.3, x)
		Scale(dst, 1.7, dst)
		Shift(dst, -0.2, dst)
		AddSquares(dst, x, 0.4, -2)
		AddSquaredGaps(dst, x, dst, [3]float64{0.3, 0.7, 1.9})
		return buffer
	})
	sameOnEachBackEnd(t, "angles", func(rng *rand.Rand, n, offset int) []float64 {
		dst, buffer := guarded(rng, n, offset, true)
		x, _ := guarded(rng, n, 0, true)
		least, greatest := Range(x)
		WrapAll(dst)
		WrapAround(dst, 5)
		AddAngleSquares(dst, x, 0.4, -2)
		return append(buffer, least+0, greatest+0)
	})
	sameOnEachBackEnd(t, "draws", func(rng *rand.Rand, n, offset int) []float64 {
		var g Generator
		for i := range 4 * DrawGroup {
			g[i%4][i/4] = rng.Uint64()
		}
		dst, buffer := guarded(rng, 2*n*DrawGroup, offset, false)
		g.Uniform(dst[:len(dst)/2])
		g.Normal(dst[len(dst)/2:])
		return buffer
	})
	sameOnEachBackEnd(t, "draws side by side", func(rng *rand.Rand, n, offset int) []float64 {
		g := make(Generators, 4*n)
		for i := range g {
			g[i] = rng.Uint64()
		}
		dst, buffer := guarded(rng, 2*Rounds*n, offset, false)
		g.Uniform(dst)
		return buffer
	})
}

func TestResamplingKernelsEqualTheirTwins(t *testing.T) {
	sameOnEachBackEnd(t, "resampling", func(rng *rand.Rand, n, offset int) (results []float64) {
		w, u, edges, total := make([]float64, n), make([]float64, n), make([]float64, n+SearchMargin), 0.0
		Fill(edges, math.Inf(1))
		for i := range w {
			w[i], u[i] = math.Pow(rng.Float64(), 20), float64(n)*rng.Float64()
			total += w[i]
		}
		for i := range n - 1 {
			edges[i] = Sum(w[:i+1]) * float64(n) / total
		}
		slices.Sort(edges)
		dst, buffer := guarded(rng, n, offset, false)
		indices := make([]int32, n+SpreadMargin)
		Spread(indices, n, w, float64(n)/total, rng.Float64())
		Gather(dst, u, indices[:n])
		results = append(results, buffer...)
		Search(indices[:n], u, make([]int32, n), edges)
		Gather(dst, u, indices[:n])
		return append(results, buffer...)
	})
}

func TestProductEqualsItsTwin(t *testing.T) {
	sameOnEachBackEnd(t, "product", func(rng *rand.Rand, cols, offset int) []float64 {
		rows, depth := 1+rng.IntN(14), 1+rng.IntN(9)
		if cols%35 == 0 && !testing.Short() {
			rows, depth = 137, 300
		}
		c, buffer := guarded(rng, rows*(cols+offset), offset, false)
		a, _ := guarded(rng, rows*depth, 0, false)
		b, _ := guarded(rng, depth*(cols+1), 1, false)
		AddProduct(c, a, b, rows, depth, cols, cols+offset, depth, 1, cols+1)
		AddProduct(c, a, b, rows, depth, cols, cols+offset, 1, rows, cols+1)
		return buffer
	})
}

func TestDotsHaveTheBitsOfDot(t *testing.T) {
	sameOnEachBackEnd(t, "dots", func(rng *rand.Rand, n, offset int) []float64 {
		x, _ := guarded(rng, n, offset, false)
		dots, stride := make([]float64, 11), n+1
		rows, _ := guarded(rng, len(dots)*stride, offset, false)
		Dots(dots, rows, stride, x)
		for i, got := range dots {
			if want := Dot(rows[i*stride:][:n], x); got != want {
				t.Fatalf("row %d of %d values gives %v, want %v", i, n, got, want)
			}
		}
		return dots
	})
}
