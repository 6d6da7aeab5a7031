package random

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Lanes are the streams of some replicates side by side. Each draw is a row, with the value that each stream would
// give alone if it were asked for one value at a time. A row is valid until the next draw.
type Lanes struct {
	Lost []float64 // NaN in a lane that has drawn where it would not alone, and otherwise 0

	generators        vec.Generators // by word, then as in a Stream, and then by lane
	uniforms, normals linalg.Matrix  // the draws that are left, of which the last comes next
}

// Seed moves to the start of the streams of count replicates from first on.
func (l *Lanes) Seed(seed uint64, first, count int, purpose Purpose) {
	l.generators = linalg.Sized(l.generators, 4*vec.DrawGroup*count)
	for lane := range count {
		for word, key := range keys(seed, first+lane, purpose) {
			words := l.generators[word*vec.DrawGroup*count+lane:]
			for i := range vec.DrawGroup {
				words[i*count] = firstWord(key, i)
			}
		}
	}
	l.uniforms.Resize(0, count)
	l.normals.Resize(0, count)
	l.Lost = linalg.Sized(l.Lost, count)
	clear(l.Lost)
}

// Normal is each stream's Normal.
func (l *Lanes) Normal() []float64 {
	if l.normals.Rows == 0 {
		draws := l.normals.Resize(singles, l.normals.Cols).Data
		l.generators.Uniform(draws)
		vec.BoxMuller(draws[:len(draws)/2], draws[len(draws)/2:])
	}
	return takeRow(&l.normals)
}

// Uniform is each stream's Uniform.
func (l *Lanes) Uniform() []float64 { return l.uniform(singles) }

// uniform draws some rows at once if none is left.
func (l *Lanes) uniform(refill int) []float64 {
	if l.uniforms.Rows == 0 {
		l.generators.Uniform(l.uniforms.Resize(refill, l.uniforms.Cols).Data)
	}
	return takeRow(&l.uniforms)
}

func takeRow(pool *linalg.Matrix) []float64 {
	pool.Rows--
	return pool.Row(pool.Rows)
}

// LoseWhereZero marks the lanes in which a value is 0.
func (l *Lanes) LoseWhereZero(values []float64) {
	vec.Apply(vec.Select, l.Lost, values, l.Lost, []float64{math.NaN()})
}
