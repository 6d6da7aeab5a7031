package store

import (
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/scenarios"
)

const walk = `replicates = 8
[params]
q = 1
r = "q/4"
b = 0
[model]
states = ["x"]
observations = ["y"]
next.x = "x + b"
observe.y = "x"
prior = { cov = 1 }
process_noise = { cov = "q" }
observation_noise = { cov = "r" }
[truth]
steps = 5
[[filter]]
method = "kf"
`

func load(t *testing.T, settings ...string) *study.Study {
	t.Helper()
	sealed, err := scenarios.Read("test.toml", strings.NewReader(walk), settings...)
	if err != nil {
		t.Fatal(err)
	}
	return study.Unseal(sealed)
}

func open(t *testing.T, dir string, s *study.Study) *Store {
	t.Helper()
	saved, err := Open(dir, work.Plan{Study: s})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(saved.Close)
	return saved
}

func save(t *testing.T, saved *Store, records ...work.Record) {
	t.Helper()
	for _, r := range records {
		saved.Add(r)
	}
	if err := saved.Flush()(); err != nil {
		t.Fatal(err)
	}
}
