package cli

import (
	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/results"
)

func replayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay DIR",
		Short: "Print one replicate's estimates, step by step",
		Long: `Compute one replicate of a run again, with the same random numbers, and print every variant's
estimates beside the truth. One that failed is shown up to its failure.`,
		Example: `  filterbench replay runs/kitagawa-1a2b3c4d --replicate 7
  filterbench replay results --cell 3 --replicate 912 --format csv`,
		Args:              arguments(1, 1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	address, format := addAddress(command), addFormat(command)
	command.RunE = func(_ *cobra.Command, args []string) error {
		run, err := results.Open(args[0], warn)
		if err != nil {
			return err
		}
		return run.Replay(output(), engine.Replay, address.cell, address.replicate, *format)
	}
	return command
}
