//go:build unix

package main

import "fmt"

const kitagawaSteps = 100

// plainC is the nanoseconds that the C baseline takes for one particle and step.
func (b *bench) plainC(particles int) float64 {
	return b.run(b.compiled("sir_plain"), particles, max(500_000/particles, 1)).printed("ns_per_particle_step")
}

// perParticle is the same for the whole command, on one worker.
func (b *bench) perParticle(study, method string, particles, steps int, flags ...any) float64 {
	replicates := 400_000_000 / steps / particles
	u := b.study(study, fmt.Sprintf("method = %s; particles = %d", method, particles), 1, append(flags, "--replicates", replicates)...)
	return u.cpu * 1e9 / float64(replicates*steps*particles)
}

func particles(b *bench) {
	for _, c := range []struct {
		particles int
		target    float64
	}{{1000, 3}, {50, 2}, {100_000, 2}} {
		m := b.medians(func() []float64 {
			plain, ours := b.plainC(c.particles), b.perParticle("kitagawa", `"sir"`, c.particles, kitagawaSteps)
			vector := b.run(b.compiled("sir_vector", "-ffast-math"), c.particles, 1_000_000/c.particles).printed("ns_per_particle_step")
			return []float64{plain / ours, ours, vector / ours}
		})
		b.print(fmt.Sprintf("SIR, Kitagawa, %d particles: speed over sir_plain.c", c.particles), m[0], atLeast(c.target),
			"%.2f ns a particle step; %.2f times sir_vector.c", m[1], m[2])
	}
	others := []string{`"asir"`, `"rpf"`, `"sir"; resampling = "multinomial"`}
	m := b.medians(func() (ratios []float64) {
		sir := b.perParticle("kitagawa", `"sir"`, 1000, kitagawaSteps)
		for _, method := range others {
			ratios = append(ratios, b.perParticle("kitagawa", method, 1000, kitagawaSteps)/sir)
		}
		return append(ratios, b.perParticle("pine-coverage", `"sir"`, 1000, 50, "--set", "params.m=0.3")/sir)
	})
	for i, name := range []string{"ASIR", "RPF", "Multinomial resampling"} {
		b.print(name+": time over SIR's", m[i], atMost(2.2), "")
	}
	b.print("SIR, pine with m = 0.3: time over Kitagawa's", m[3], atMost(2), "")
}

func kalman(b *bench) {
	const replicates = 200_000
	m := b.medians(func() []float64 {
		ours := b.study("kitagawa", `method = "ekf"`, 1, "--replicates", replicates).cpu * 1e9 / (replicates * kitagawaSteps)
		return []float64{ours / b.plainC(1000), ours}
	})
	b.print("EKF, Kitagawa: one step in sir_plain.c's particle steps", m[0], atMost(12), "%.0f ns, simulated and scored", m[1])
}

func workers(b *bench) {
	wall := func(workers int) float64 {
		return b.study("kitagawa", `method = "sir"`, workers, "--replicates", 12_000).wall
	}
	b.print("Two workers: speed over one, by the clock", b.medians(func() []float64 { return []float64{wall(1) / wall(2)} })[0], atLeast(1.8), "")
}

func ensemble(b *bench) {
	for _, c := range []struct {
		states, members, steps int
		target                 float64
	}{{40, 24, 3000, 2.5}, {400, 200, 500, 1}} {
		replicates := max(1000/c.states, 1)
		m := b.medians(func() []float64 {
			theirs := b.run("/usr/bin/python3", "scripts/baseline/etkf_numpy.py", c.states, c.members, 1.02, c.steps).printed("us_per_step")
			// The baseline starts on the attractor, with a deviation of 0.3.
			u := b.study("lorenz96", fmt.Sprintf(`method = "etkf"; inflation = 1.02; members = %d`, c.members), 1, "--replicates", replicates,
				"--set", fmt.Sprint("params.n=", c.states), "--set", fmt.Sprintf("truth={steps=%d, spin_up=200, first_guess=true}", c.steps),
				"--set", "model.prior={cov=0.09}", "--set", "score.burn_in=100")
			ours := u.cpu * 1e6 / float64(replicates*c.steps)
			return []float64{theirs / ours, ours}
		})
		b.print(fmt.Sprintf("ETKF, %d states, %d members: speed over etkf_numpy.py", c.states, c.members), m[0], atLeast(c.target), "%.0f µs a step", m[1])
	}
}
