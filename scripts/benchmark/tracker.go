//go:build unix

package main

import "fmt"

const turnSteps = 100

// turnStep is the nanoseconds that the whole command takes for a step of the five-state tracker.
func (b *bench) turnStep(filter string, replicates int) float64 {
	const scenario = "scripts/baseline/turn.toml"
	u := b.runAfresh(1, "run", scenario, "--set", "filter=[{"+filter+"}]", "--replicates", replicates)
	return u.cpu * 1e9 / float64(replicates*turnSteps)
}

func tracker(b *bench) {
	const many, few = 300_000, 1000
	for _, row := range []struct {
		method     string
		replicates int
		goal       target
	}{{"ekf", many, atLeast(2.5)}, {"ukf", many / 2, atLeast(3)}, {"sir", few, atLeast(3.5)}} {
		m := b.medians(func() figures {
			plain := b.run(b.compiled("turn_plain"), row.method, row.replicates/8).printed("ns_per_step")
			ours := b.turnStep(fmt.Sprintf("method=%q", row.method), row.replicates)
			return figures{"ratio": plain / ours, "ns": ours}
		})
		b.print(row.method+" on the tracker: speed over turn_plain.c", m["ratio"], row.goal, "%.0f ns a step", m["ns"])
	}

	m := b.medians(func() figures {
		return figures{
			"guided": b.turnStep(`method="guided"`, few/2) / b.turnStep(`method="sir"`, few),
			"smooth": b.turnStep(`method="ekf", smooth=true`, many/2) / b.turnStep(`method="ekf"`, many),
		}
	})
	b.print("guided on the tracker: time over sir's", m["guided"], atMost(2.5), "")
	b.print("ekf with smooth on the tracker: time over that without", m["smooth"], atMost(4), "")
}
