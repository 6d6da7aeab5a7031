//go:build unix

package main

import "fmt"

const kitagawaSteps = 100

// plainC is the nanoseconds that the C baseline takes for one particle and step.
func (b *bench) plainC(particles int) float64 {
	return b.run(b.compiled("sir_plain"), particles, max(500_000/particles, 1)).printed("ns_per_particle_step")
}

// vectorC is the same for the baseline that is vectorised by hand.
func (b *bench) vectorC(particles int) float64 {
	program := b.compiled("sir_vector", "-ffast-math", "-mprefer-vector-width=512")
	return b.run(program, particles, 1_000_000/particles).printed("ns_per_particle_step")
}

// perParticle is the same for the whole command, on one worker.
func (b *bench) perParticle(study, method string, particles, steps int, flags ...any) float64 {
	replicates := 400_000_000 / steps / particles
	filter := fmt.Sprintf("method = %s; particles = %d", method, particles)
	u := b.study(study, filter, 1, append(flags, "--replicates", replicates)...)
	return u.cpu * 1e9 / float64(replicates*steps*particles)
}

func particles(b *bench) {
	b.sirOverC(1000, atLeast(3), atLeast(1.25))
	b.sirOverC(50, atLeast(2), atLeast(1))
	b.sirOverC(100_000, atLeast(2), target{})

	others := []struct{ name, method string }{
		{"ASIR", `"asir"`},
		{"RPF", `"rpf"`},
		{"Multinomial resampling", `"sir"; resampling = "multinomial"`},
	}
	m := b.medians(func() figures {
		sir := b.perParticle("kitagawa", `"sir"`, 1000, kitagawaSteps)
		ratios := figures{}
		for _, other := range others {
			ratios[other.name] = b.perParticle("kitagawa", other.method, 1000, kitagawaSteps) / sir
		}
		ratios["pine"] = b.perParticle("pine-coverage", `"sir"`, 1000, 50, "--set", "params.m=0.3") / sir
		return ratios
	})
	for _, other := range others {
		b.print(other.name+": time over SIR's", m[other.name], atMost(2.2), "")
	}
	b.print("SIR, pine with m = 0.3: time over Kitagawa's", m["pine"], atMost(2), "")
}

func (b *bench) sirOverC(particles int, overPlain, overVector target) {
	m := b.medians(func() figures {
		plain := b.plainC(particles)
		ours := b.perParticle("kitagawa", `"sir"`, particles, kitagawaSteps)
		vector := b.vectorC(particles)
		return figures{"over plain": plain / ours, "over vector": vector / ours, "ns": ours}
	})
	b.print(fmt.Sprintf("SIR, Kitagawa, %d particles: speed over sir_plain.c", particles), m["over plain"], overPlain,
		"%.2f ns a particle step", m["ns"])
	b.print("  over sir_vector.c", m["over vector"], overVector, "")
}

func kalman(b *bench) {
	const replicates = 200_000
	m := b.medians(func() figures {
		u := b.study("kitagawa", `method = "ekf"`, 1, "--replicates", replicates)
		ours := u.cpu * 1e9 / (replicates * kitagawaSteps)
		return figures{"ratio": ours / b.plainC(1000), "ns": ours}
	})
	b.print("EKF, Kitagawa: one step in sir_plain.c's particle steps", m["ratio"], atMost(12),
		"%.0f ns, simulated and scored", m["ns"])
}

func workers(b *bench) {
	wall := func(workers int) float64 {
		return b.study("kitagawa", `method = "sir"`, workers, "--replicates", 12_000).wall
	}
	m := b.medians(func() figures { return figures{"ratio": wall(1) / wall(2)} })
	b.print("Two workers: speed over one, by the clock", m["ratio"], atLeast(1.8), "")
}

func ensemble(b *bench) {
	b.etkfOverNumPy(40, 24, 3000, atLeast(2.5))
	b.etkfOverNumPy(400, 200, 500, atLeast(1))
}

func (b *bench) etkfOverNumPy(states, members, steps int, goal target) {
	replicates := max(1000/states, 1)
	filter := fmt.Sprintf(`method = "etkf"; inflation = 1.02; members = %d`, members)
	m := b.medians(func() figures {
		baseline := b.run("/usr/bin/python3", "scripts/baseline/etkf_numpy.py", states, members, 1.02, steps)
		// The baseline starts on the attractor, with a deviation of 0.3.
		u := b.study("lorenz96", filter, 1, "--replicates", replicates,
			"--set", fmt.Sprint("params.n=", states),
			"--set", fmt.Sprintf("truth={steps=%d, spin_up=200, first_guess=true}", steps),
			"--set", "model.prior={cov=0.09}",
			"--set", "score.burn_in=100")
		ours := u.cpu * 1e6 / float64(replicates*steps)
		return figures{"ratio": baseline.printed("us_per_step") / ours, "µs": ours}
	})
	b.print(fmt.Sprintf("ETKF, %d states, %d members: speed over etkf_numpy.py", states, members), m["ratio"], goal,
		"%.0f µs a step", m["µs"])
}
