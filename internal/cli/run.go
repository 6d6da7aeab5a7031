package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/digest"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/results"
)

func runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Run a study and print its summary",
		Long: `Run a study, write its tables, and print its summary. SCENARIO is a TOML file, or a name from
'filterbench list'.

Finished replicates are saved every few seconds. The same command resumes a run that was stopped,
and with more --replicates extends it.`,
		Example: `  filterbench run kitagawa
  filterbench run pine-coverage --replicates 2000 --format csv
  filterbench run kitagawa --set params.q=5 --set 'filter.sir.particles=[50,500]'
  filterbench run sweep.toml --out results --shard 0/4`,
		Args: arguments(1, 1),
	}
	var scenario scenarioFlags
	var options engine.Options
	scenario.register(command, true)
	addOutput(command, &options)
	format := addFormat(command)
	shard := command.Flags().String("shard", "", "compute only part `I/N` of the work, counting from 0; a plain run then reduces")

	command.RunE = func(_ *cobra.Command, args []string) (err error) {
		if command.Flags().Changed("shard") {
			if err := parseShard(*shard, &options); err != nil {
				return err
			}
		}
		study, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}
		ctx, stop := interruptible()
		progress := newProgress(os.Stderr, "replicate")
		options.Progress, options.Warn = progress.update, warn
		dir, err := engine.Run(ctx, study, options)
		progress.close()
		stop()
		switch {
		case err != nil:
			return explain(err, dir, progress, options.Force)
		case options.Shards > 0:
			fmt.Fprintf(os.Stderr, "Shard %s is done, in %s. When all are, run again without --shard to write the tables.\n", *shard, dir)
			return nil
		}
		return conclude(command, dir, *format)
	}
	return command
}

const mostShards = 1_000_000

func parseShard(text string, options *engine.Options) error {
	index, count, _ := strings.Cut(text, "/")
	var indexErr, countErr error
	options.Shard, indexErr = strconv.Atoi(index)
	options.Shards, countErr = strconv.Atoi(count)
	if indexErr != nil || countErr != nil || options.Shard < 0 || options.Shard >= options.Shards || options.Shards > mostShards {
		return usage("--shard takes I/N with I from 0 to N-1, such as 0/4, not %q", text)
	}
	if options.Force {
		return usage("--force would discard the other shards' work; remove the folder first, or choose another --out")
	}
	return nil
}

// An interruption reads as advice, and is still context.Canceled.
type interruption struct{ advice string }

func (i interruption) Error() string { return i.advice }
func (interruption) Unwrap() error   { return context.Canceled }

// explain says how to go on after a run has stopped.
func explain(err error, dir string, progress *progress, forced bool) error {
	again := "the same command"
	if forced {
		again += " without --force"
	}
	if errors.Is(err, context.Canceled) {
		return interruption{fmt.Sprintf("interrupted, with %s of %s saved in %s. Run %s to resume.",
			digest.Count(progress.done, ""), digest.Count(progress.total, "replicate"), dir, again)}
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%w\nWhat was saved is safe. Make room or make %s writable, and run %s to resume; or choose another --out", err, dir, again)
	}
	return err
}

func showCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "show DIR",
		Short: "Print a table of a finished or unfinished run",
		Example: `  filterbench show runs/kitagawa-1a2b3c4d
  filterbench show runs/kitagawa-1a2b3c4d --table steps --format csv > steps.csv`,
		Args:              arguments(1, 1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	format := addFormat(command)
	name := command.Flags().String("table", "summary", "the table's `NAME`: "+strings.Join(reduce.EveryTable, ", "))
	command.RegisterFlagCompletionFunc("table", cobra.FixedCompletions(reduce.EveryTable, cobra.ShellCompDirectiveNoFileComp))
	command.RunE = func(_ *cobra.Command, args []string) error { return show(args[0], *name, *format) }
	return command
}

func show(dir, name string, format results.Format) error {
	run, err := results.Open(dir, warn)
	if err != nil {
		return err
	}
	return run.Print(os.Stdout, name, format)
}
