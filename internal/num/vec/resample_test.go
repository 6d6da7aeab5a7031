package vec

import (
	"math"
	"math/rand/v2"
	"testing"
)

func BenchmarkResampling(b *testing.B) {
	const n = 1000
	rng := rand.New(rand.NewPCG(1, 2))
	w, u, dst := make([]float64, n), make([]float64, 64*n), make([]float64, n)
	for i := range w {
		w[i] = math.Pow(rng.Float64(), 4)
	}
	for i := range u {
		u[i] = n * rng.Float64()
	}
	scale := n / Sum(w)
	parents, guide := make([]int32, n+SpreadMargin), make([]int32, n+SpreadMargin)
	edges := make([]float64, n+SearchMargin)
	position := 0.0
	Fill(edges, math.Inf(1))
	for i, weight := range w[:n-1] {
		guide[int(position)+1] = int32(i)
		position += weight * scale
		edges[i] = position
	}
	RunningMax(guide)

	round := 0 // varies the targets, lest the branches be learnt
	for name, run := range map[string]func(){
		"spread": func() { Spread(parents, n, w, scale, 0.5) },
		"gather": func() { Gather(dst, w, parents[:n]) },
		"search": func() { round++; Search(parents[:n], u[round%64*n:], guide, edges) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
