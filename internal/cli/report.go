package cli

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/report"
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
	command.RegisterFlagCompletionFunc("figure-format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
	command.RunE = func(_ *cobra.Command, args []string) error {
		if !slices.Contains(formats, *format) {
			return usage("unknown figure format%s", problem.Suggest(*format, formats))
		}
		path, err := report.Write(args[0], *format, engine.Replay, warn)
		if err == nil {
			fmt.Println(path)
		}
		return err
	}
	return command
}

// conclude prints the summary of a run that has just finished, and then draws its report.
func conclude(command *cobra.Command, dir string, format results.Format) error {
	shown := show(dir, "summary", format)
	if skip, _ := command.Flags().GetBool("no-report"); skip {
		return shown
	}
	path, err := report.Write(dir, "svg", engine.Replay, warn)
	if err != nil {
		return fmt.Errorf("the tables are complete, but the report could not be written: %w", err)
	}
	fmt.Fprintln(os.Stderr, "Report:", problem.Printable(path))
	return shown
}
