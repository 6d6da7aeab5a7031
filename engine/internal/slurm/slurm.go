// Package slurm runs a study as a job array of shards and a job that finishes it.
package slurm

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/filterbench/filterbench/internal/work"
)

// A Plan is what to submit. Its paths are absolute.
type Plan struct {
	Program, Dir, Name string
	Arguments          []string // of the program: the command, and what it works on
	Shards             int
	Flags              []string // the user's, for both jobs
	Wait               bool
}

func (p *Plan) logDir() string { return work.JobsPath(p.Dir) }

// CheckFlags refuses the sbatch flags that a plan sets itself.
func CheckFlags(flags []string) error {
	for _, flag := range flags {
		name, _, _ := strings.Cut(flag, "=")
		switch {
		case name == "--array" || strings.HasPrefix(name, "-a"):
			return fmt.Errorf("%s is set by submit; use --shards", name)
		case name == "--wait" || name == "-W":
			return fmt.Errorf("%s belongs before the --", name)
		case name == "--wrap" || name == "--test-only" || name == "--quiet" || name == "-Q":
			return fmt.Errorf("%s would keep submit from chaining its two jobs; remove it, and see --dry-run", name)
		}
	}
	return nil
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_@%+=:,./-]+$`)

// quote makes text one word for a POSIX shell.
func quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// commandLine is some words as a shell would take them.
func commandLine(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

// logVariables spell sbatch's patterns for a log's name in the job's shell.
var logVariables = strings.NewReplacer(
	"%A", "${SLURM_ARRAY_JOB_ID}", "%a", "${SLURM_ARRAY_TASK_ID}", "%j", "${SLURM_JOB_ID}")

// arguments are those of one sbatch call. Of a repeated flag the last counts, so the user's flags come
// after the defaults and before what must hold.
func (p *Plan) arguments(log, runFlags string, fixed ...string) []string {
	run := fmt.Sprintf("exec %s %s --out %s%s", quote(p.Program), commandLine(p.Arguments...), quote(p.Dir), runFlags)
	output := filepath.Join(strings.ReplaceAll(p.logDir(), "%", "%%"), log)
	if strings.Contains(p.Dir, `\`) { // a backslash would switch off sbatch's patterns, and be dropped
		output = os.DevNull
		run = fmt.Sprintf(`%s >%s/"%s" 2>&1`, run, quote(p.logDir()), logVariables.Replace(log))
	}
	defaults := []string{"--job-name=" + work.SafeName(p.Name), "--nodes=1", "--ntasks=1", "--output=" + output}
	return slices.Concat(defaults, p.Flags, fixed, []string{"--parsable", "--wrap=" + run})
}

func (p *Plan) array() []string {
	shard := fmt.Sprintf(` --shard "$SLURM_ARRAY_TASK_ID"/%d`, p.Shards)
	return p.arguments("shard-%A_%a.log", shard, fmt.Sprintf("--array=0-%d", p.Shards-1))
}

// finisher runs however the shards ended, and so makes up for any that died. It goes to the cluster that has them.
func (p *Plan) finisher(array job) []string {
	fixed := append([]string{"--dependency=afterany:" + array.number}, array.clusterFlags()...)
	if p.Wait {
		fixed = append(fixed, "--wait")
	}
	return p.arguments("finish-%j.log", "", fixed...)
}

// Script is the two calls as a shell would make them.
func (p *Plan) Script() string {
	const notice = "# To read, not to run: the jobs need files that a real submit first puts in the folder."
	array := job{number: "@"}
	choosesCluster := func(flag string) bool {
		name, _, _ := strings.Cut(flag, "=")
		return strings.HasPrefix(name, "-M") || name == "--clusters" || name == "--cluster"
	}
	if slices.ContainsFunc(p.Flags, choosesCluster) {
		array.cluster = "@"
	}
	parts := strings.NewReplacer("afterany:@", `afterany:"${array%%;*}"`, "--clusters=@", `--clusters="${array#*;}"`)
	finisher := parts.Replace(commandLine(p.finisher(array)...))
	script := fmt.Sprintf("%s\narray=$(sbatch %s)\nsbatch %s\n", notice, commandLine(p.array()...), finisher)
	return withoutControls(script)
}

// withoutControls spells the control characters of a script, which are all within single quotes, as calls of printf.
func withoutControls(script string) string {
	var spelt strings.Builder
	for _, r := range script {
		if r == '\n' || !unicode.IsControl(r) {
			spelt.WriteRune(r)
			continue
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&spelt, `'"$(printf '\%03o')"'`, b)
		}
	}
	return spelt.String()
}
