package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/results"
)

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
	tables := results.TableNames()
	name := command.Flags().String("table", "summary", "the table's `NAME`: "+strings.Join(tables, ", "))
	completeFlag(command, "table", tables)
	command.RunE = func(_ *cobra.Command, args []string) error { return show(args[0], *name, *format) }
	return command
}

func show(dir, name string, format results.Format) error {
	run, err := results.Open(dir, warn)
	if err != nil {
		return err
	}
	return run.Print(output(), name, format)
}
