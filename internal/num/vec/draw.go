package vec

import (
	"math"
	"math/bits"

	"github.com/filterbench/filterbench/internal/num/native"
)

// DrawGroup is the number of values drawn at a time.
const DrawGroup = native.StateLanes

// A Generator is eight xoshiro256++ generators side by side (Blackman and Vigna 2021), indexed by
// word and then by lane. No lane may be all zero.
type Generator [4][DrawGroup]uint64

// Uniform fills dst, whose length is a multiple of DrawGroup, with odd multiples of 2⁻⁵³ in (0, 1).
func (g *Generator) Uniform(dst []float64) {
	if len(dst)%DrawGroup != 0 {
		panic("vec: draws come in whole groups")
	}
	if uniformKernel.Ready() {
		uniformKernel.Run(len(dst), native.Row(dst), native.Words(&g[0][0], DrawGroup))
		return
	}
	for lane := range DrawGroup {
		g[0][lane], g[1][lane], g[2][lane], g[3][lane] =
			xoshiro(dst, lane, DrawGroup, g[0][lane], g[1][lane], g[2][lane], g[3][lane])
	}
}

// xoshiro fills dst at some stride from one generator, and gives its next state.
func xoshiro(dst []float64, first, stride int, s0, s1, s2, s3 uint64) (_, _, _, _ uint64) {
	for i := first; i < len(dst); i += stride {
		out, t := bits.RotateLeft64(s0+s3, 23)+s0, s1<<17
		s2 ^= s0
		s3 ^= s1
		s1 ^= s2
		s0 ^= s3
		s2 ^= t
		s3 = bits.RotateLeft64(s3, 45)
		dst[i] = math.Float64frombits(out>>12|oneBits) - (1 - 0x1p-53)
	}
	return s0, s1, s2, s3
}

// Generators are any number of xoshiro256++ generators, with a row for each of their four words.
type Generators []uint64

// Rounds is how many values each of some Generators draws at a time.
const Rounds = 6

// Uniform fills a multiple of Rounds rows, which have a value from each generator.
func (g Generators) Uniform(dst []float64) {
	n := len(g) / 4
	if len(dst)%(Rounds*n) != 0 {
		panic("vec: draws come in whole rounds")
	}
	if roundsKernel.Ready() {
		for ; len(dst) > 0; dst = dst[Rounds*n:] {
			roundsKernel.Run(n, native.Rows(dst, n), native.Words(&g[0], n))
		}
		return
	}
	for i := range n {
		g[i], g[n+i], g[2*n+i], g[3*n+i] = xoshiro(dst, i, n, g[i], g[n+i], g[2*n+i], g[3*n+i])
	}
}

var roundsKernel = native.New("uniform rounds", func(b *native.Body) {
	const dst, state = 0, 1
	var words [4]value
	for i := range words {
		words[i] = b.Load(state, i)
	}
	for round := range Rounds {
		var u value
		u, words = Describer{Body: b}.uniform(words)
		b.Store(dst, round, u)
	}
	for i, word := range words {
		b.Store(state, i, word)
	}
})

var uniformKernel = native.New("uniform", func(b *native.Body) {
	const dst, state = 0, 1
	var words [4]value
	for i := range words {
		words[i] = b.State(state, i)
	}
	u, next := Describer{Body: b}.uniform(words)
	b.Store(dst, 0, u)
	for i := range words {
		b.SetState(words[i], next[i])
	}
})

func (d Describer) uniform(s [4]value) (u value, next [4]value) {
	out := d.AddBits(d.RotateLeft(d.AddBits(s[0], s[3]), 23), s[0])
	u = d.Sub(d.Or(d.ShiftRight(out, 12), d.Bits(oneBits)), d.Number(1-0x1p-53))
	t := d.ShiftLeft(s[1], 17)
	s[2] = d.Xor(s[2], s[0])
	s[3] = d.Xor(s[3], s[1])
	s[1] = d.Xor(s[1], s[2])
	s[0] = d.Xor(s[0], s[3])
	s[2] = d.Xor(s[2], t)
	s[3] = d.RotateLeft(s[3], 45)
	return u, s
}

// Normal fills dst, whose length is a multiple of DrawGroup, with standard normal draws.
func (g *Generator) Normal(dst []float64) {
	g.Uniform(dst)
	BoxMuller(dst[:len(dst)/2], dst[len(dst)/2:])
}

// BoxMuller turns pairs of uniforms into standard normals (Box and Muller 1958). The first gives the radius and the
// second the angle. No draw exceeds 8.57, which cuts off a probability of 10⁻¹⁷.
func BoxMuller(first, second []float64) {
	second = second[:len(first)]
	if boxMullerKernel.Ready() {
		boxMullerKernel.Run(len(first), native.Row(first), native.Row(second))
		return
	}
	for i, u := range first {
		radius := math.Sqrt(-2 * logNormal(u, 0))
		sin, cos := sinCos(math.FMA(second[i], math.Pi/2, -math.Pi/4))
		for range 2 { // doubling a quarter of the angle twice needs no quadrants
			twice := sin + sin
			sin, cos = twice*cos, math.FMA(-twice, sin, 1)
		}
		first[i], second[i] = radius*sin, radius*cos
	}
}

func sinCos(r float64) (sin, cos float64) { return sineInQuadrant(r, 0), sineInQuadrant(r, 1) }

// The angle is worked out while the radius waits for its division and its root.
var boxMullerKernel = native.New("normal", func(b *native.Body) {
	const first, second = 0, 1
	d := Describer{Body: b}
	parts := d.splitForLog(b.Load(first, 0), b.Number(exponentBias))
	sin, cos := d.sinCos(b.MulAdd(b.Load(second, 0), b.Number(math.Pi/2), b.Number(-math.Pi/4)))
	radius := b.Sqrt(b.Mul(b.Number(-2), d.logOfParts(parts)))
	for range 2 {
		twice := b.Add(sin, sin)
		sin, cos = b.Mul(twice, cos), b.MulSub(twice, sin, b.Number(1))
	}
	b.Store(first, 0, b.Mul(radius, sin))
	b.Store(second, 0, b.Mul(radius, cos))
})
