package folder

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/reduce"
)

// A folder of format version 1 has no digests, and nor has one without its manifest. But much in it is said twice.

// hasDigests asks for either of two keys, so that damage to one does not end the checks.
func (m *Manifest) hasDigests() bool { return m.Checksum != "" || m.Files != nil }

// possibleTables are those that the manifest's kind of run may have left, finished or not.
func (m *Manifest) possibleTables(byStep bool) []string {
	return reduce.Tables(work.Plan{Study: &study.Study{Score: study.Score{ByStep: byStep}}, Data: m.Data})
}

// agreesWithItself checks a manifest that has no checksum.
func (m *Manifest) agreesWithItself() bool {
	possible := m.possibleTables(true)
	impossible := func(name string) bool { return !slices.Contains(possible, name) }
	return m.FormatVersion >= 1 && m.Hash == new(study.Study).With(m.Identity).Hash &&
		m.Cells > 0 && m.Variants > 0 && m.Replicates > 0 && m.Level > 0 && m.Level < 1 &&
		!slices.ContainsFunc(m.Tables, impossible) &&
		(m.Data == nil || fmt.Sprint(m.Data.Ahead) == m.Identity[work.AheadKey])
}

// compareWithScenario names a value in which the manifest differs from the stored scenario.
func (m *Manifest) compareWithScenario(s *study.Study) error {
	want := newManifest(work.Claim{Plan: work.Plan{Study: s}}, m)
	allFinished := !m.Complete || m.Data != nil || s.Precision != nil || m.Finished == want.Cells*want.Replicates
	for _, value := range []struct {
		name   string
		agrees bool
	}{
		{"the study", maps.Equal(withoutGoCode(m.Identity), withoutGoCode(want.Identity))},
		{"the name", m.Name == want.Name},
		{"the description", m.Description == want.Description},
		{"the seed", m.Seed == want.Seed},
		{"the cells", m.Cells == want.Cells && slices.Equal(m.SweptAssumed, want.SweptAssumed)},
		{"the variants", m.Variants == want.Variants},
		{"the replicates", m.Replicates == want.Replicates && allFinished},
		{"the metric", m.Metric == want.Metric},
		{"the level", m.Level == want.Level},
		{"the states", m.Data == nil || slices.Equal(m.Data.States, s.Score.States)},
	} {
		if !value.agrees {
			return fmt.Errorf("manifest.json and scenario.toml differ in %s, so one is damaged or has been edited",
				value.name)
		}
	}
	return nil
}

// withoutGoCode leaves out the versions of registered code, which are the program's and not the scenario's.
func withoutGoCode(identity map[string]string) map[string]string {
	rest := maps.Clone(identity)
	maps.DeleteFunc(rest, func(key, _ string) bool {
		return strings.HasPrefix(key, "function ") || strings.HasPrefix(key, "method ")
	})
	return rest
}

// editedSince reports whether a file is clearly newer than one that was written with it.
func editedSince(path, companion string) bool {
	const together = 10 * time.Second
	file, fileErr := os.Stat(path)
	other, otherErr := os.Stat(companion)
	return fileErr == nil && otherErr == nil && file.ModTime().Sub(other.ModTime()) > together
}

// adopt takes the digests of the files that filterbench evidently wrote.
func (f *Folder) adopt() {
	dir, previous := f.claim.Dir, f.previous
	names := reduce.Tables(f.claim.Plan)
	if previous != nil {
		stored, err := previous.loadScenario(dir)
		names = previous.possibleTables(previous.listsTable("steps") || err == nil && stored.Score.ByStep)
		edited := editedSince(work.ScenarioPath(dir), manifestPath(dir))
		if err == nil && !edited && previous.compareWithScenario(stored) == nil {
			f.inventory.Files[scenarioFile], _ = readDigest(dir, scenarioFile)
		} else {
			previous.Complete = false // so that nothing of it is given a checksum
		}
	}
	for _, name := range names {
		file := tableFile(name)
		if table.LooksWrittenHere(tablePath(dir, name)) {
			f.inventory.Files[file], _ = readDigest(dir, file)
		} else if previous != nil && previous.listsTable(name) {
			f.inventory.Files[file] = unknownDigest
		}
	}
}
