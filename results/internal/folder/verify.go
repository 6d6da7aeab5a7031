package folder

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/filterbench/filterbench/internal/problem"
)

// readVerified reads a run's manifest, and checks the scenario and the tables against it.
func readVerified(dir string, warn func(message string)) (*Manifest, error) {
	m, err := readManifest(dir)
	if err != nil {
		return nil, explainManifest(dir, err)
	}
	err = m.verify(dir, warn)
	if err == nil {
		return m, nil
	}
	if latest, _ := readManifest(dir); latest != nil && latest.Checksum != m.Checksum {
		return readVerified(dir, warn) // a run has replaced files meanwhile
	}
	return nil, err
}

const restore = "run the study again, by the same command, to restore it"

func explainManifest(dir string, err error) error {
	const advice = "give a folder that filterbench run has written"
	at := problem.Place{File: dir}
	_, explained := errors.AsType[*problem.List](err)
	switch {
	case explained:
		return err
	case errors.Is(err, errDamaged), errors.Is(err, errNotOurs) && hasHeldARun(dir):
		return problem.At(problem.Place{File: manifestPath(dir)}, "%v; %s", errDamaged, restore)
	case errors.Is(err, fs.ErrNotExist):
		return problem.At(at, "there is no run here, for manifest.json is absent; %s", advice)
	}
	return problem.At(at, "%v; %s", err, advice)
}

// verify passes over files that are absent, since a user may remove what takes room. They fail when they are read.
func (m *Manifest) verify(dir string, warn func(message string)) error {
	if !m.hasDigests() {
		return m.verifyWithoutDigests(dir, warn)
	}
	for _, name := range append(tableFiles(m.Tables), scenarioFile) {
		digest, err := readDigest(dir, name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case !m.matches(name, digest):
			return problem.At(problem.Place{File: filepath.Join(dir, name)},
				"it has changed since the run wrote it, by damage or an edit; %s", restore)
		}
	}
	return nil
}

func (m *Manifest) verifyWithoutDigests(dir string, warn func(message string)) error {
	if !exists(filepath.Join(dir, scenarioFile)) {
		return nil
	}
	s, err := m.loadScenario(dir)
	if err != nil {
		warn(dir + ": scenario.toml is damaged, or names Go code that this program lacks, " +
			"so the manifest could not be checked against it")
		return nil
	}
	err = m.compareWithScenario(s)
	if err == nil {
		err = m.compareSummaryWithBlocks(dir, s)
	}
	if err != nil {
		return problem.At(problem.Place{File: dir}, "%v; %s", err, restore)
	}
	return nil
}
