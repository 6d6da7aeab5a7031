//go:build unix

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/filterbench/filterbench/configs"
)

type bench struct {
	dir, program   string
	rounds, missed int
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func newBench(rounds int) *bench {
	b := &bench{dir: must(os.MkdirTemp("", "filterbench")), rounds: rounds}
	b.program = b.path("filterbench")
	b.run("go", "build", "-o", b.program, "./cmd/filterbench")
	return b
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// A usage is what one command took.
type usage struct {
	cpu, wall, megabytes float64
	output               string
}

func (b *bench) run(program string, args ...any) usage {
	command := exec.Command(program)
	for _, arg := range args {
		command.Args = append(command.Args, fmt.Sprint(arg))
	}
	command.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1")

	start := time.Now()
	output, err := command.CombinedOutput()
	if err != nil {
		log.Fatalf("%v: %v\n%s", command, err, output)
	}
	wall := time.Since(start)

	state := command.ProcessState
	peakBytes := float64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" { // which alone counts in bytes
		peakBytes *= 1024
	}
	return usage{
		cpu:       (state.UserTime() + state.SystemTime()).Seconds(),
		wall:      wall.Seconds(),
		megabytes: peakBytes / 1e6,
		output:    string(output),
	}
}

// runAfresh runs a command of filterbench in an empty folder, with no report.
func (b *bench) runAfresh(workers int, args ...any) usage {
	must(0, os.RemoveAll(b.path("out")))
	return b.run(b.program, append(args, "--out", b.path("out"), "--no-report", "--workers", workers)...)
}

// printed is the number after a label in the output.
func (u usage) printed(label string) float64 {
	words := strings.Fields(u.output)
	return must(strconv.ParseFloat(words[slices.Index(words, label)+1], 64))
}

// compiled builds a C baseline.
func (b *bench) compiled(name string, flags ...any) string {
	if _, err := os.Stat(b.path(name)); err != nil {
		files := []any{"-o", b.path(name), "scripts/baseline/" + name + ".c", "-lm"}
		b.run("cc", slices.Concat([]any{"-O3", "-march=native"}, flags, files)...)
	}
	return b.path(name)
}

// study runs a built-in study afresh, with its filters replaced by one unless that is "". Keys are
// separated by semicolons.
func (b *bench) study(name, filter string, workers int, flags ...any) usage {
	text, _ := configs.Text(name)
	if filter != "" {
		text, _, _ = strings.Cut(text, "[[filter]]")
		text = strings.Replace(text, `baseline = "sir"`, "", 1) + "[[filter]]\n" + strings.ReplaceAll(filter, ";", "\n")
	}
	must(0, os.WriteFile(b.path("study.toml"), []byte(text), 0o666))
	return b.runAfresh(workers, append([]any{"run", b.path("study.toml")}, flags...)...)
}

// figures are the results of one round, by name.
type figures map[string]float64

// medians repeats a round, and gives the median of each of its figures.
func (b *bench) medians(round func() figures) figures {
	all := map[string][]float64{}
	for range b.rounds {
		for name, value := range round() {
			all[name] = append(all[name], value)
		}
	}

	medians := figures{}
	for name, values := range all {
		slices.Sort(values)
		medians[name] = (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	return medians
}
