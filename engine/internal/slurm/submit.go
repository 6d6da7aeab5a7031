package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

// A job is one that sbatch has queued.
type job struct {
	number  string
	cluster string // "" unless sbatch named one
}

func (j job) String() string {
	if j.cluster == "" {
		return j.number
	}
	return j.number + " on the cluster " + j.cluster
}

// clusterFlags send a command of Slurm's to the job's cluster.
func (j job) clusterFlags() []string {
	if j.cluster == "" {
		return nil
	}
	return []string{"--clusters=" + j.cluster}
}

// stopCommand cancels the finishing job first. The end of the array would release it, to do all the work alone.
func stopCommand(array job, finisher string) string {
	return "scancel " + strings.Join(append(array.clusterFlags(), finisher, array.number), " ")
}

// Submit queues both jobs, and tells log their numbers. With Wait it returns when the second has ended.
func (p *Plan) Submit(ctx context.Context, log io.Writer) error {
	var said strings.Builder
	array, err := sbatch(ctx, p.array(), io.MultiWriter(log, &said))
	if err != nil && strings.Contains(said.String(), "Invalid job array specification") {
		return fmt.Errorf("%w; --shards is %d, and may be at most the cluster's MaxArraySize (1001 by default), "+
			"which scontrol show config gives", err, p.Shards)
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(log, "Submitted job %v, an array of %d shards. Logs go to %s.\n", array, p.Shards, p.logDir())

	finisher, err := sbatch(ctx, p.finisher(array), log)
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("no longer waiting (%w), but the jobs go on; squeue lists them. To stop: %s",
			ctx.Err(), stopCommand(array, cmp.Or(finisher.number, "FINISHING_JOB")))
	case err != nil && finisher.number != "":
		return fmt.Errorf("the finishing job %v failed; see its log in %s, then submit again to resume",
			finisher, p.logDir())
	case err != nil:
		return fmt.Errorf("the shards are queued, but the finishing job is not (%w); "+
			"when they have ended, run the study without --shard", err)
	case !p.Wait:
		fmt.Fprintf(log, "Submitted job %v, which finishes the study.\nTo watch: filterbench show %s\nTo stop: %s\n",
			finisher, quote(p.Dir), stopCommand(array, finisher.number))
	}
	return nil
}

var jobLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S*))?\r?$`)

// sbatch returns the job, which it may have queued even after an error.
func sbatch(ctx context.Context, args []string, log io.Writer) (queued job, err error) {
	command := exec.CommandContext(ctx, "sbatch", args...)
	command.Stderr = log
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		// The first two act as flags, and the last belongs to a job that submits.
		name, _, _ := strings.Cut(entry, "=")
		return name == "SBATCH_ARRAY_INX" || name == "SBATCH_WAIT" || name == "SLURM_CPUS_PER_TASK"
	})
	output, err := command.Output()
	if match := jobLine.FindStringSubmatch(string(output)); match != nil {
		queued = job{number: match[1], cluster: match[2]}
	} else if err == nil {
		err = errors.New("it printed no job number")
	}
	if err != nil {
		err = fmt.Errorf("sbatch: %w", err)
	}
	return queued, err
}
