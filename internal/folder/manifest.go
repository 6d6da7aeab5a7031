package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/problem"
)

// FormatVersion is that of the folders that this build writes. It reads all up to that.
const FormatVersion = 1

// A Manifest describes a run.
type Manifest struct {
	FormatVersion int      `json:"format_version"`
	Build         string   `json:"build"`
	OtherBuilds   []string `json:"other_builds,omitempty"` // that computed some of the replicates
	Name          string   `json:"name"`
	Description   string   `json:"description"`
	Hash          string   `json:"hash"`
	Seed          uint64   `json:"seed"`
	Cells         int      `json:"cells"`
	Variants      int      `json:"variants"`
	Replicates    int      `json:"replicates"`          // asked for in each cell
	Finished      int      `json:"finished_replicates"` // over all cells, when the last run ended
	Complete      bool     `json:"complete"`            // and so the tables are those of scenario.toml
	Metric        string   `json:"metric"`              // that the printed summary leads with
	Level         float64  `json:"level"`
	SweptAssumed  []string `json:"swept_assumed,omitempty"` // the params that the sweep sets for the filters alone
	Tables        []string `json:"tables"`
	Data          *Data    `json:"data,omitempty"` // nil unless the filters ran on a data file

	Identity map[string]string `json:"identity"` // the values behind Hash
}

// Data describes the file that the filters ran on.
type Data struct {
	File        string   `json:"file"`
	Description string   `json:"description"`
	Groups      int      `json:"groups"`
	Ahead       int      `json:"ahead"`
	Params      []string `json:"params,omitempty"` // that decide what the data are
	States      []string `json:"states,omitempty"` // that the printed summary shows, if not all
}

var errNotOurs = errors.New("this is not a manifest that filterbench wrote")

// ReadManifest reads the manifest in dir.
func ReadManifest(dir string) (*Manifest, error) {
	path := filepath.Join(dir, manifestFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var m Manifest
	err = json.Unmarshal(data, &m)
	if m.FormatVersion > FormatVersion {
		return nil, problem.At(problem.Place{File: path}, "the folder has format version %d, and this build reads up to %d; upgrade filterbench",
			m.FormatVersion, FormatVersion)
	}
	if err != nil || m.FormatVersion < 1 || m.Hash == "" {
		return nil, fmt.Errorf("%s: %w", path, errNotOurs)
	}
	return &m, nil
}

// WriteManifest replaces the folder's manifest by f.Manifest.
func (f *Folder) WriteManifest() error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(&f.Manifest); err != nil {
		return err
	}
	return durable.WriteFile(filepath.Join(f.Dir, manifestFile), []byte(text.String()))
}

// differences lists the values in which two studies differ.
func differences(there, here map[string]string) string {
	const most = 8
	all := maps.Clone(here)
	maps.Copy(all, there)
	spell := func(value string) string {
		if value == "" {
			return "absent"
		}
		return fmt.Sprintf("%.80s", problem.Printable(value))
	}
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if there[key] != here[key] {
			lines = append(lines, fmt.Sprintf("\n    %s is %s there, and %s here", key, spell(there[key]), spell(here[key])))
		}
	}
	if len(lines) > most {
		lines = append(lines[:most], fmt.Sprintf("\n    and %d more", len(lines)-most))
	}
	return strings.Join(lines, "")
}
