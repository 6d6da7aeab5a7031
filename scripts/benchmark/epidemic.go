//go:build unix

package main

import "fmt"

// epidemic times a model of counts. Its binomials are drawn by inversion in the small population, and mostly by
// rejection in the large one.
func epidemic(b *bench) {
	const replicates, particleSteps = 600, 1000 * 30
	for _, population := range []int{1000, 1_000_000} {
		m := b.medians(func() figures {
			plain := b.run(b.compiled("epidemic_plain"), population, replicates/6).printed("ns_per_particle_step")
			u := b.runAfresh(1, "run", "scripts/baseline/epidemic.toml", "--replicates", replicates,
				"--set", fmt.Sprint("params.N=", population))
			ours := u.cpu * 1e9 / (replicates * particleSteps)
			return figures{"ratio": plain / ours, "ns": ours}
		})
		b.print(fmt.Sprintf("SIR, epidemic of %d: speed over epidemic_plain.c", population), m["ratio"], atLeast(1.5),
			"%.0f ns a particle step", m["ns"])
	}
}
