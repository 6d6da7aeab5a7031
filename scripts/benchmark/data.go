//go:build unix

package main

import "fmt"

// filtered simulates a data file of some rows, and returns what it takes to filter it on one worker.
func (b *bench) filtered(study string, rows int, flags ...any) func() usage {
	path := b.path(fmt.Sprint(study, rows, ".csv"))
	// Not through this process, whose own peak memory every later child would inherit.
	b.run("sh", "-c", `"$@" >"$0"`, path, b.program, "simulate", study, "--set", fmt.Sprint("truth.steps=", rows))
	return func() usage { return b.runAfresh(1, append([]any{"filter", study, path}, flags...)...) }
}

func data(b *bench) {
	filterYear := b.filtered("flux", 17_520, "--set", "sweep={}")
	filterFew := b.filtered("nile", 100_000)
	filterMany := b.filtered("nile", 1_000_000)
	m := b.medians(func() figures {
		few := filterFew()
		many := filterMany()
		round := growth(few, many)
		round["year"] = filterYear().cpu
		return round
	})
	b.print("The dual UKF over a year of half-hours, seconds", m["year"], atMost(1), "")
	b.print("Filtering and smoothing 1,000,000 rows: time over 100,000", m["time ratio"], atMost(11),
		"%.1f s", m["seconds"])
	b.print("  peak memory", m["memory ratio"], atMost(11), "%.0f MB", m["megabytes"])
}

// long smooths a million rows. The peer's time leaves out starting Python and all files; ours does not.
func long(b *bench) {
	path := b.path("long.csv")
	m := b.medians(func() figures {
		peer := b.run("/usr/bin/python3", "scripts/baseline/statsmodels_peer.py", "long", path).printed("seconds")
		u := b.runAfresh(1, "filter", "scripts/baseline/level.toml", path)
		return figures{"ratio": peer / u.cpu, "seconds": u.cpu, "megabytes": u.megabytes}
	})
	b.print("A million rows smoothed, files included: speed over statsmodels", m["ratio"], atLeast(3),
		"%.2f s", m["seconds"])
	b.print("  peak memory, MB", m["megabytes"], atMost(300), "")
}
