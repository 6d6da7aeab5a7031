package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/results"
)

func reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "report DIR",
		Short: "Write a run's report.html and figures again",
		Example: `  filterbench report runs/kitagawa-1a2b3c4d
  filterbench report results --figure-format pdf`,
		Args:              arguments(1, 1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	formats := []string{"svg", "pdf", "png"}
	format := command.Flags().String("figure-format", formats[0], "also write each figure as `pdf` or png")
	completeFlag(command, "figure-format", formats)
	command.RunE = func(_ *cobra.Command, args []string) error {
		if !slices.Contains(formats, *format) {
			return usage("unknown figure format%s", problem.Suggest(*format, formats))
		}
		path, err := results.WriteReport(args[0], *format, engine.Replay, warn)
		if err == nil {
			fmt.Println(problem.Printable(path))
		}
		return err
	}
	return command
}
