// Package slurm runs a study as a job array of shards and a job that finishes it.
package slurm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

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

// finisher runs however the shards ended, and so makes up for any that died.
func (p *Plan) finisher(array string) []string {
	fixed := []string{"--dependency=afterany:" + array}
	if p.Wait {
		fixed = append(fixed, "--wait")
	}
	return p.arguments("finish-%j.log", "", fixed...)
}

// Script is the two calls as a shell would make them.
func (p *Plan) Script() string {
	finisher := strings.Replace(commandLine(p.finisher("@")...), "afterany:@", `afterany:"${array%%;*}"`, 1)
	return fmt.Sprintf("array=$(sbatch %s)\nsbatch %s\n", commandLine(p.array()...), finisher)
}

// Submit queues both jobs, and tells log their numbers. With Wait it returns when the second has ended.
func (p *Plan) Submit(ctx context.Context, log io.Writer) error {
	array, err := sbatch(ctx, p.array(), log)
	if err != nil {
		return err
	}
	fmt.Fprintf(log, "Submitted job %s, an array of %d shards. Logs go to %s.\n", array, p.Shards, p.logDir())
	finisher, err := sbatch(ctx, p.finisher(array), log)
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("no longer waiting, but the jobs go on; squeue lists them and scancel stops them: %w",
			ctx.Err())
	case err != nil && finisher != "":
		return fmt.Errorf("the finishing job %s failed; see its log in %s, then submit again to resume",
			finisher, p.logDir())
	case err != nil:
		return fmt.Errorf("the shards are queued, but the finishing job is not (%w); "+
			"when they have ended, run the study without --shard", err)
	case !p.Wait:
		fmt.Fprintf(log, "Submitted job %s, which finishes the study. To watch: filterbench show %s\n",
			finisher, quote(p.Dir))
	}
	return nil
}

var jobLine = regexp.MustCompile(`(?m)^(\d+)(;.*)?\r?$`)

// sbatch returns the job's number, which it may have even after an error.
func sbatch(ctx context.Context, args []string, log io.Writer) (job string, err error) {
	command := exec.CommandContext(ctx, "sbatch", args...)
	command.Stderr = log
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		// The first two act as flags, and the last belongs to a job that submits.
		name, _, _ := strings.Cut(entry, "=")
		return name == "SBATCH_ARRAY_INX" || name == "SBATCH_WAIT" || name == "SLURM_CPUS_PER_TASK"
	})
	output, err := command.Output()
	if match := jobLine.FindSubmatch(output); match != nil {
		job = string(match[1])
	} else if err == nil {
		err = errors.New("it printed no job number")
	}
	if err != nil {
		err = fmt.Errorf("sbatch: %w", err)
	}
	return job, err
}
