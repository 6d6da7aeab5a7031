package cli

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"
)

func TestAnotherReaderReadsTheTables(t *testing.T) {
	tools := needs(t, "FILTERBENCH_TEST_NODE", "the path of .ci/node, after npm ci there")
	dir := t.TempDir()
	// Enough replicates for several row groups, with failures, nulls and every type of column.
	start(t, "run", "kitagawa", "--out", dir, "--replicates", "6000", "--set", "truth.steps=3", "--set",
		"precision.rmse=1e-9",
		"--set", `model.observe.y="x^2/20 + 0.0001*sqrt(x + 22)"`, "--set", "model.preimages=[]",
		"--set", `filter.lpf.label="θ \"=1\""`,
		"--set", `filter."θ \"=1\"".method=sis`).finish(t, 0)
	for _, name := range tablesOf(t, dir) {
		theirs, err := exec.Command("node", filepath.Join(tools, "read-parquet.mjs"), tablePath(dir, name)).Output()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var got, want []map[string]any
		ours := start(t, "show", dir, "--table", name, "--format", "json").finish(t, 0)
		if json.Unmarshal(theirs, &got) != nil || json.Unmarshal(ours.stdout.Bytes(), &want) != nil || len(want) == 0 ||
			!reflect.DeepEqual(got, want) {
			t.Errorf("hyparquet reads the %s table differently", name)
		}
	}
}
