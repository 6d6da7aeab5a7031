package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/scenarios"
)

func submitCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "submit SCENARIO [flags] [ -- SBATCH_FLAGS ]",
		Short: "Run a study as a Slurm job array",
		Long: `Submit a job array of shards, and a job that waits for them, makes up for any that died, and writes
the tables. Flags after -- go to sbatch, for both jobs. The program and the folder must be on a file
system that the nodes share. Submitting again resumes.

With --data the jobs run filter instead of run, on a copy of the data that is kept in the folder.`,
		Example: `  filterbench submit sweep.toml --shards 32 -- --cpus-per-task=8 --time=8:00:00
  filterbench submit sweep.toml --shards 4 --out results --wait
  filterbench submit sweep.toml --data flows.csv --ahead 10
  filterbench submit sweep.toml --dry-run`,
		Args: arguments(1, 1),
	}
	var scenario scenarioFlags
	scenario.register(command, true)
	sub := engine.Submission{Log: messages, Warn: warn}
	addOut(command, &sub.Dir)
	format := addFormat(command)
	flags := command.Flags()
	flags.IntVar(&sub.Shards, "shards", 8, "divide the work among `N` jobs")
	flags.BoolVar(&sub.Wait, "wait", false, "wait for the end, and print the summary")
	dryRun := flags.Bool("dry-run", false, "print the sbatch commands, and change nothing")
	dataPath := flags.String("data", "", "filter the data in `FILE`, or - for standard input, instead of simulating")
	ahead := addAhead(command)

	submit := func(loaded *scenarios.Study) (dir string, err error) {
		if !flags.Changed("data") {
			ctx, stop := interruptible()
			defer stop()
			return engine.Submit(ctx, loaded, sub)
		}
		input, err := openData(*dataPath, *ahead)
		if err != nil {
			return "", err
		}
		defer input.close()
		sub.Data = &input.Data
		return engine.Submit(input.ctx, loaded, sub)
	}

	command.RunE = func(_ *cobra.Command, args []string) error {
		if sub.Shards < 1 || sub.Shards > mostShards {
			return usage("--shards takes a number from 1 to %d", mostShards)
		}
		if err := checkDataFlags(command, flags.Changed("data"), "--data", *ahead); err != nil {
			return err
		}
		loaded, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}

		sub.Flags = args[1:]
		if *dryRun {
			sub.DryRun = os.Stdout
		}
		dir, err := submit(loaded)
		if err != nil || *dryRun || !sub.Wait {
			return err
		}
		return show(dir, "summary", *format)
	}
	return command
}
