package vec

import (
	"math"
	"math/bits"
)

// DrawGroup is the number of values drawn at a time.
const DrawGroup = 8

// A Generator is eight xoshiro256++ generators side by side (Blackman and Vigna 2021), indexed by
// word and then by lane. No lane may be all zero.
type Generator [4][DrawGroup]uint64

// Uniform fills dst, whose length is a multiple of DrawGroup, with odd multiples of 2⁻⁵³ in (0, 1).
func (g *Generator) Uniform(dst []float64) {
	if len(dst)%DrawGroup != 0 {
		panic("vec: draws come in whole groups")
	}
	if accelerated && len(dst) > 0 {
		uniformAVX2(&g[0][0], &dst[0], len(dst))
		return
	}
	for lane := range DrawGroup {
		s0, s1, s2, s3 := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
		for i := lane; i < len(dst); i += DrawGroup {
			out, t := bits.RotateLeft64(s0+s3, 23)+s0, s1<<17
			s2 ^= s0
			s3 ^= s1
			s1 ^= s2
			s0 ^= s3
			s2 ^= t
			s3 = bits.RotateLeft64(s3, 45)
			dst[i] = math.Float64frombits(out>>12|oneBits) - (1 - 0x1p-53)
		}
		g[0][lane], g[1][lane], g[2][lane], g[3][lane] = s0, s1, s2, s3
	}
}

// Normal fills dst, whose length is a multiple of DrawGroup, with standard normal draws by the
// transform of Box and Muller (1958). The first half of the uniforms gives the radii and the second
// the angles. No draw exceeds 8.57, which cuts off a probability of 10⁻¹⁷.
func (g *Generator) Normal(dst []float64) {
	g.Uniform(dst)
	half := len(dst) / 2
	if accelerated && half > 0 {
		radiusAVX2(&dst[0], half)
		rotateAVX2(&dst[0], &dst[half], half)
		return
	}
	for i, u := range dst[:half] {
		radius := math.Sqrt(-2 * logNormal(u, 0))
		sin, cos := sinCos(math.FMA(dst[half+i], math.Pi/2, -math.Pi/4))
		for range 2 { // doubling a quarter of the angle twice needs no quadrants
			twice := sin + sin
			sin, cos = twice*cos, math.FMA(-twice, sin, 1)
		}
		dst[i], dst[half+i] = radius*sin, radius*cos
	}
}

func sinCos(r float64) (sin, cos float64) { return sineInQuadrant(r, 0), sineInQuadrant(r, 1) }
