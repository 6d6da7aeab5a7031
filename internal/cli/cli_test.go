package cli

import (
	"bytes"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results"
)

// The test binary is also the command, under the name filterbench on the PATH.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"filterbench": func() { os.Exit(Execute()) }})
}

func TestScripts(t *testing.T) {
	formats, _ := filepath.Abs(filepath.Join("..", "..", "testdata", "formats"))
	testscript.Run(t, testscript.Params{
		Dir:   "testdata",
		Setup: func(env *testscript.Env) error { env.Setenv("FORMATS", formats); return nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// status N COMMAND… runs a command that must exit with N.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := exitStatus(ts.Exec(args[1], args[2:]...)); strconv.Itoa(got) != args[0] {
					ts.Fatalf("the exit status is %d", got)
				}
			},
			// fits checks the width of the last output.
			"fits": func(ts *testscript.TestScript, _ bool, _ []string) {
				for line := range strings.Lines(ts.ReadFile("stdout")) {
					if len([]rune(line)) > display.Width+1 {
						ts.Fatalf("this line is too wide: %s", line)
					}
				}
			},
			// contains FILE checks that the last output has every line of a CSV file, perhaps with further columns.
			"contains": func(ts *testscript.TestScript, _ bool, args []string) {
				output := strings.ReplaceAll(ts.ReadFile("stdout"), "\n", ",\n")
				for line := range strings.Lines(ts.ReadFile(args[0])) {
					if !strings.Contains(output, strings.TrimSuffix(line, "\n")+",") {
						ts.Fatalf("this line is absent: %s", line)
					}
				}
			},
			"sametables": sameTables,
			"copydir": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.CopyFS(ts.MkAbs(args[1]), os.DirFS(ts.MkAbs(args[0]))))
			},
		},
	})
}

// sameTables checks that the first folder has every value in the tables of the second. The last digits may differ
// from one kind of processor to another.
func sameTables(ts *testscript.TestScript, _ bool, args []string) {
	read := func(dir, name string) (rows []table.Row, fields []table.Field) {
		ts.Check(table.ReadParquet(filepath.Join(ts.MkAbs(dir), name), func(batch *table.Table) error {
			fields = batch.Fields()
			return table.Collect(&rows)(batch)
		}))
		return rows, fields
	}
	paths, _ := filepath.Glob(filepath.Join(args[1], "*.parquet"))
	if len(paths) == 0 {
		ts.Fatalf("%s has no tables", args[1])
	}
	for _, path := range paths {
		name := filepath.Base(path)
		got, gotFields := read(args[0], name)
		want, wantFields := read(args[1], name)
		if !slices.Equal(gotFields[:min(len(gotFields), len(wantFields))], wantFields) {
			ts.Fatalf("%s has the columns %v, which should start with %v", name, gotFields, wantFields)
		}
		if len(got) != len(want) {
			ts.Fatalf("%s has %d rows, want %d", name, len(got), len(want))
		}
		for i, row := range want {
			for column, value := range row {
				near := math.Abs(got[i].Float(column)-row.Float(column)) <= 1e-12*math.Abs(row.Float(column))
				lostZ := column == "date" && got[i].Text(column)+"Z" == value // version 1 gave every date a zone
				if got[i][column] != value && !near && !lostZ {
					ts.Fatalf("%s has %v in row %d of %s, want %v", name, got[i][column], i, column, value)
				}
			}
		}
	}
}

func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

// A process is a run of the command, with its output.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command("filterbench", args...)}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Process.Kill(); p.Wait() })
	return p
}

func (p *process) finish(t *testing.T, status int) *process {
	t.Helper()
	if got := exitStatus(p.Wait()); got != status {
		t.Fatalf("%q exited with %d, want %d:\n%s", p.Args, got, status, &p.stderr)
	}
	return p
}

// needs skips a test unless a variable of the environment, which .ci/run sets, says that it can run.
func needs(t *testing.T, variable, what string) string {
	t.Helper()
	value := os.Getenv(variable)
	if value == "" {
		t.Skipf("set %s to %s", variable, what)
	}
	return value
}

func tablePath(dir, name string) string { return filepath.Join(dir, name+".parquet") }

func tablesOf(t *testing.T, dir string) []string {
	t.Helper()
	run, err := results.Open(dir, nil)
	if err != nil || len(run.Tables()) < 4 {
		t.Fatalf("%s has no tables: %v", dir, err)
	}
	return run.Tables()
}
