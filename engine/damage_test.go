package engine_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/results"
)

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

func flipped(data []byte, bit int) []byte {
	data = bytes.Clone(data)
	data[bit/8] ^= 1 << (bit % 8)
	return data
}

// released is a copy of a folder that the first release wrote.
func released(t *testing.T, name string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("..", "testdata", "formats", name))); err != nil {
		t.Fatal(err)
	}
	return dir
}

// A filling runs a study in a folder.
type filling func(options engine.Options) error

func simulating(t *testing.T, scenario string, settings ...string) filling {
	s := read(t, scenario, settings...)
	return func(options engine.Options) error {
		_, err := engine.Run(t.Context(), s, options)
		return err
	}
}

func filteringData(t *testing.T) filling {
	s := read(t, walk+filters(`method = "kf"`))
	return func(options engine.Options) error {
		_, err := filterIn(t.Context(), s, "y\n1\n2\n3\n", options)
		return err
	}
}

func (fill filling) in(t *testing.T, dir string) string {
	t.Helper()
	if err := fill(engine.Options{Dir: dir}); err != nil {
		t.Fatal(err)
	}
	return dir
}

var smallWalk = strings.Replace(walk, "replicates = 200", "replicates = 4", 1) + filters(`method = "kf"`)

func TestAnyFlippedBitIsNoticedAndTheSameRunRestoresIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, fill := range []filling{simulating(t, smallWalk), filteringData(t)} {
		dir := fill.in(t, t.TempDir())
		want := open(t, dir)
		paths, _ := filepath.Glob(filepath.Join(dir, "*.*"))
		for _, path := range paths {
			sound := contents(t, path)
			for range 20 {
				bit := rng.IntN(8 * len(sound))
				put(t, path, flipped(sound, bit))
				_, err := results.Open(dir, nil)
				if err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), "again") {
					t.Fatalf("bit %d of %s gives %v", bit, path, err)
				}
			}
			checkSame(t, path, open(t, fill.in(t, dir)), want)
		}
	}
}

func TestADamagedManifestLetsInItsOwnStudyAlone(t *testing.T) {
	own, other := simulating(t, smallWalk), simulating(t, smallWalk, "seed=2")
	dir := own.in(t, t.TempDir())
	path := filepath.Join(dir, "manifest.json")
	sound := string(contents(t, path))
	for _, damaged := range []string{
		"", sound[:len(sound)/2], "z" + sound[1:],
		strings.Replace(sound, `"format_version": 2`, `"format_version": 3`, 1),
		strings.Replace(sound, `"checksum"`, `"checksul"`, 1),
		strings.Replace(sound, `"hash": "`, `"hash": "0`, 1),
	} {
		put(t, path, []byte(damaged))
		if _, err := results.Open(dir, nil); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("opening gave %v for:\n%s", err, damaged)
		}
		if err := other(engine.Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "another study") {
			t.Errorf("another study got %v for:\n%s", err, damaged)
		}
		if restored := string(contents(t, filepath.Join(own.in(t, dir), "manifest.json"))); restored != sound {
			t.Errorf("the manifest came back as:\n%s", restored)
		}
	}
}

func TestWindowsLineEndsAreNoDamage(t *testing.T) {
	dir := simulating(t, smallWalk).in(t, t.TempDir())
	want := open(t, dir)
	for _, name := range []string{"manifest.json", "scenario.toml"} {
		path := filepath.Join(dir, name)
		put(t, path, bytes.ReplaceAll(contents(t, path), []byte("\n"), []byte("\r\n")))
	}
	checkSame(t, "with CRLF", open(t, dir), want)
}

// shown is the printed summary, unless there was an error or a warning of damage.
func shown(dir string) (text string, noticed bool) {
	run, err := results.Open(dir, func(message string) { noticed = noticed || strings.Contains(message, "damaged") })
	if err != nil {
		return "", true
	}
	var out strings.Builder
	err = run.Print(&out, "summary", results.Text)
	if err == nil {
		err = run.Replay(io.Discard, engine.Replay, 0, 0, results.CSV)
	}
	return out.String(), noticed || err != nil
}

func TestAReleasedFolderShowsNothingWrongAfterAFlippedBit(t *testing.T) {
	dir, rng := released(t, "1"), rand.New(rand.NewPCG(1, 1))
	want, noticed := shown(dir)
	if noticed {
		t.Fatal("the sound folder is refused")
	}
	for _, name := range []string{"manifest.json", "scenario.toml", "summary.parquet"} {
		path := filepath.Join(dir, name)
		sound := contents(t, path)
		for range 60 {
			bit := rng.IntN(8 * len(sound))
			put(t, path, flipped(sound, bit))
			got, noticed := shown(dir)
			// Nothing else in the folder has the name.
			if !noticed && got != want && strings.HasPrefix(got, "random-walk:") {
				t.Errorf("bit %d of %s silently gives:\n%s", bit, name, got)
			}
		}
		put(t, path, sound)
	}
}

// Without a sweep a run has a steps table, though no key asks for it.
func TestAReleasedFolderWithoutASweepOpensAndExtends(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "released-without-sweep"))); err != nil {
		t.Fatal(err)
	}
	if steps := open(t, dir)["steps"]; len(steps) != 10 {
		t.Errorf("the steps table has %d rows", len(steps))
	}
	simulating(t, string(contents(t, filepath.Join(dir, "scenario.toml"))), "replicates=6").in(t, dir)
	if replicates := open(t, dir)["replicates"]; len(replicates) != 6 {
		t.Errorf("the replicates table has %d rows", len(replicates))
	}
	if changed, _ := filepath.Glob(filepath.Join(dir, "*.changed")); changed != nil {
		t.Errorf("filterbench took its own files for the user's: %v", changed)
	}
}

func TestTheSameRunRestoresAReleasedFolder(t *testing.T) {
	// Neither the least nor the most, which the table's footer repeats.
	var errors []float64
	for _, row := range open(t, released(t, "1"))["summary"] {
		errors = append(errors, row.Float("rmse"))
	}
	slices.Sort(errors)
	rmse := binary.LittleEndian.AppendUint64(nil, math.Float64bits(errors[len(errors)/2]))

	for name, edit := range map[string][2]string{
		"manifest.json":   {`"level": 0.95`, `"level": 0.85`},
		"scenario.toml":   {"steps = 5", "steps = 7"},
		"summary.parquet": {string(rmse), string(flipped(rmse, 44))},
	} {
		dir := released(t, "1")
		fill := simulating(t, string(contents(t, filepath.Join(dir, "scenario.toml"))))
		want := open(t, fill.in(t, released(t, "1")))
		path := filepath.Join(dir, name)
		put(t, path, bytes.ReplaceAll(contents(t, path), []byte(edit[0]), []byte(edit[1])))
		if _, noticed := shown(dir); !noticed {
			t.Errorf("the change to %s went unnoticed", name)
		}
		checkSame(t, name, open(t, fill.in(t, dir)), want)
	}
}
