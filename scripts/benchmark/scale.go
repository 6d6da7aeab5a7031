//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results"
	"github.com/filterbench/filterbench/scenarios"
)

// growth compares a large run with a small one.
func growth(few, many usage) figures {
	return figures{
		"time ratio":   many.cpu / few.cpu,
		"memory ratio": many.megabytes / few.megabytes,
		"seconds":      many.cpu,
		"megabytes":    many.megabytes,
	}
}

func memory(b *bench) {
	peak := func(replicates int) float64 {
		u := b.study("random-walk", `method = "kf"`, 2, "--set", "truth.steps=5", "--replicates", replicates)
		return u.megabytes
	}
	few, many := peak(500_000), peak(5_000_000)
	b.print("Peak memory of 5,000,000 short replicates, MB", many, atMost(300), "")
	b.print("  over that of 500,000", many/few, atMost(1.25), "%.0f MB", few)
}

func sweep(b *bench) {
	cost := func(cells int) usage {
		return b.study("kitagawa-noise", "", 1, "--replicates", 4, "--set", "truth.steps=20",
			"--set", "sweep.q.count=100", "--set", fmt.Sprint("sweep.r.count=", cells/100))
	}
	m := b.medians(func() figures { return growth(cost(1000), cost(10_000)) })
	b.print("A sweep of 10,000 cells: time over one of 1,000", m["time ratio"], atMost(11),
		"%.1f s, %.0f MB", m["seconds"], m["megabytes"])
}

// saving encodes, writes and syncs a run's records again in as many files. A run does that beside its
// workers, so this is the most that it can cost.
func saving(b *bench) {
	run := b.study("kitagawa-noise", "", 2)
	plan := work.Plan{Study: study.Unseal(must(scenarios.Load(b.path("study.toml"))))}
	claim := func(dir string) work.Folder {
		return must(results.Claim(work.Claim{Plan: plan, Dir: dir, Warn: func(string) {}}))
	}
	saved, again := claim(b.path("out")), claim(must(os.MkdirTemp(b.dir, "again")))
	defer saved.Close()
	defer again.Close()

	var records []work.Record
	for cell := range plan.Study.Cells() {
		for variant := range plan.Study.Variants {
			at := work.Address{Kind: plan.Kind(), Cell: cell, Variant: variant}
			records = append(records, must(saved.Records(at, plan.Count(cell)))...)
		}
	}
	files := len(must(filepath.Glob(filepath.Join(b.path("out"), "blocks", "*.block"))))

	start := time.Now()
	for i, r := range records {
		again.Add(r)
		if (i+1)*files/len(records) > i*files/len(records) {
			must(0, again.Flush()())
		}
	}
	b.print("Saving progress: per cent of kitagawa-noise", 100*time.Since(start).Seconds()/run.wall, atMost(3),
		"%d files in %.0f s", files, run.wall)
}

func letkf(b *bench) {
	cost := func(states int) usage {
		const filter = `method = "letkf"; members = 10; inflation = 1.04; radius = 7.28`
		return b.study("lorenz96", filter, 1, "--replicates", 1,
			"--set", fmt.Sprint("params.n=", states), "--set", "truth.steps=200", "--set", "score.burn_in=0")
	}
	m := b.medians(func() figures { return growth(cost(400), cost(4000)) })
	b.print("LETKF, 4,000 states: time over 400", m["time ratio"], atMost(11), "%.1f s for 200 steps", m["seconds"])
	b.print("  peak memory", m["memory ratio"], atMost(11), "%.0f MB", m["megabytes"])
}
