//go:build unix

package main

import (
	"fmt"
	"os"
)

// filtered simulates a data file of some rows, and returns what it takes to filter it on one worker.
func (b *bench) filtered(study string, rows int, flags ...any) func() usage {
	path := b.path(fmt.Sprint(study, rows, ".csv"))
	// Not through this process, whose own peak memory every later child would inherit.
	b.run("sh", "-c", `"$@" >"$0"`, path, b.program, "simulate", study, "--set", fmt.Sprint("truth.steps=", rows))
	return func() usage {
		must(0, os.RemoveAll(b.path("out")))
		return b.run(b.program, append([]any{"filter", study, path, "--out", b.path("out"), "--no-report", "--workers", 1}, flags...)...)
	}
}

func data(b *bench) {
	year, few, many := b.filtered("flux", 17_520, "--set", "sweep={}"), b.filtered("nile", 100_000), b.filtered("nile", 1_000_000)
	m := b.medians(func() []float64 {
		few, many := few(), many()
		return []float64{year().cpu, many.cpu / few.cpu, many.megabytes / few.megabytes, many.cpu, many.megabytes}
	})
	b.print("The dual UKF over a year of half-hours, seconds", m[0], atMost(1), "")
	b.print("Filtering and smoothing 1,000,000 rows: time over 100,000", m[1], atMost(11), "%.1f s", m[3])
	b.print("  peak memory", m[2], atMost(11), "%.0f MB", m[4])
}
