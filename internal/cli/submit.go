package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/folder"
	"github.com/filterbench/filterbench/internal/slurm"
	"github.com/filterbench/filterbench/internal/study"
)

func submitCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "submit SCENARIO [flags] [ -- SBATCH_FLAGS ]",
		Short: "Run a study as a Slurm job array",
		Long: `Submit a job array of shards, and a job that waits for them, makes up for any that died, and writes
the tables. Flags after -- go to sbatch, for both jobs. The program and the folder must be on a file
system that the nodes share. Submitting again resumes.`,
		Example: `  filterbench submit sweep.toml --shards 32 -- --cpus-per-task=8 --time=8:00:00
  filterbench submit sweep.toml --shards 4 --out results --wait
  filterbench submit sweep.toml --dry-run`,
		Args: arguments(1, 1),
	}
	var scenario scenarioFlags
	var plan slurm.Plan
	scenario.register(command, true)
	addOut(command, &plan.Dir)
	format := addFormat(command)
	command.Flags().IntVar(&plan.Shards, "shards", 8, "divide the work among `N` jobs")
	command.Flags().BoolVar(&plan.Wait, "wait", false, "wait for the end, and print the summary")
	dryRun := command.Flags().Bool("dry-run", false, "print the sbatch commands, and change nothing")

	command.RunE = func(_ *cobra.Command, args []string) error {
		if plan.Shards < 1 || plan.Shards > mostShards {
			return usage("--shards takes a number from 1 to %d", mostShards)
		}
		plan.Flags = args[1:]
		if err := slurm.CheckFlags(plan.Flags); err != nil {
			return usageError{err}
		}
		sealed, err := scenario.load(command, args[0])
		chosen := study.Unseal(sealed)
		if err == nil {
			err = chosen.CheckSimulable()
		}
		if err == nil {
			plan.Dir, err = filepath.Abs(cmp.Or(plan.Dir, folder.Default(chosen)))
		}
		if err == nil {
			plan.Program, err = os.Executable()
		}
		if err != nil {
			return err
		}
		if plan.Name = chosen.Name; *dryRun {
			_, err := fmt.Print(plan.Script())
			return err
		}
		if err := prepare(&plan, chosen); err != nil {
			return err
		}
		ctx, stop := interruptible()
		defer stop()
		if err := plan.Submit(ctx, os.Stderr); err != nil || !plan.Wait {
			return err
		}
		return show(plan.Dir, "summary", *format)
	}
	return command
}

// prepare stores the scenario in the folder, so that later edits of the user's file do not reach the jobs.
func prepare(plan *slurm.Plan, chosen *study.Study) error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("sbatch is not on the PATH; submit from a Slurm login node, or use run")
	}
	f, err := folder.Open(plan.Dir, chosen, folder.Claim{Warn: warn})
	if err != nil {
		return err
	}
	defer f.Close()
	if err := os.MkdirAll(plan.LogDir(), 0o777); err != nil || !strings.Contains(plan.Program, "go-build") {
		return err
	}
	// What go run has built may be gone before the jobs start.
	program, err := os.ReadFile(plan.Program)
	if plan.Program = filepath.Join(plan.LogDir(), "filterbench"); err == nil {
		err = durable.WriteFile(plan.Program, program)
	}
	return cmp.Or(err, os.Chmod(plan.Program, 0o755))
}
