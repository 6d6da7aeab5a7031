//go:build unix

package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
)

// scenario runs a scenario's text afresh, on one worker.
func (b *bench) scenario(text string, flags ...any) usage {
	must(0, os.WriteFile(b.path("study.toml"), []byte(text), 0o666))
	return b.runAfresh(1, append([]any{"run", b.path("study.toml"), "--replicates", 1}, flags...)...)
}

const heatField = `[model]
states = ["h[%d, %[1]d]"]
observations = ["y[%[1]d/2, %[1]d/2]"]
next.h = "0.98*h[i,j] + 0.2*(h[i-1,j] + h[i+1,j] + h[i,j-1] + h[i,j+1] - 4*h[i,j])"
observe.y = "h[2*i, 2*j]"
prior = { sd = 1 }
process_noise = { sd = 0.1 }
observation_noise = { sd = 0.2 }
[truth]
steps = 10
[[filter]]
method = "letkf"
members = 20
radius = 3
`

func field(b *bench) {
	cost := func(side int) usage { return b.scenario(fmt.Sprintf(heatField, side)) }
	m := b.medians(func() figures { return growth(cost(50), cost(200)) })
	b.print("LETKF on a 200 × 200 field: time over 50 × 50", m["time ratio"], atMost(18),
		"%.1f s for 10 steps", m["seconds"])
	b.print("  peak memory", m["memory ratio"], atMost(16), "%.0f MB", m["megabytes"])
}

const denseModel = `[model]
states = ["x[%d]"]
observations = ["y[10]"]
next.x = "F @ x"
observe.y = "x[10*i]"
prior = { cov = 1 }
process_noise = { cov = 0.2 }
observation_noise = { cov = 4 }
[truth]
steps = 100
[[filter]]
%s
[params]
F = [%s]
`

// denseScenario has a stable matrix without zeros.
func denseScenario(states int, filter string) string {
	rng := rand.New(rand.NewPCG(1, 2))
	var matrix strings.Builder
	for range states {
		matrix.WriteString("[")
		for range states {
			fmt.Fprintf(&matrix, "%.5g, ", 0.9*rng.NormFloat64()/math.Sqrt(float64(states)))
		}
		matrix.WriteString("],\n")
	}
	return fmt.Sprintf(denseModel, states, filter, &matrix)
}

// dense holds each filter to the growth of its arithmetic: n³ for the Kalman filter, and n² for the others.
func dense(b *bench) {
	for _, f := range []struct {
		name, filter string
		growth       float64
	}{
		{"KF", `method = "kf"`, 64},
		{"ETKF, 100 members", "method = \"etkf\"\nmembers = 100", 16},
		{"SIR, 1,000 particles", "method = \"sir\"\nparticles = 1000", 16},
	} {
		few, many := denseScenario(125, f.filter), denseScenario(500, f.filter)
		m := b.medians(func() figures { return growth(b.scenario(few), b.scenario(many)) })
		b.print(f.name+", F @ x with 500 states: time over 125", m["time ratio"], atMost(f.growth),
			"%.1f s for 100 steps", m["seconds"])
		b.print("  peak memory", m["memory ratio"], atMost(16), "%.0f MB", m["megabytes"])
	}
}
