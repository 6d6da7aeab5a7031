package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results"
)

func checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "check SCENARIO",
		Short: "Validate a scenario, and estimate its time, memory and disk",
		Long: `Report every mistake in a scenario. If there is none, list its cells and variants, and estimate
the cost from a short trial. Nothing is written.`,
		Example: `  filterbench check sweep.toml
  filterbench check kitagawa-noise --replicates 100000 --workers 64`,
		Args: arguments(1, 1),
	}
	var scenario scenarioFlags
	options := engine.Options{Warn: warn}
	scenario.register(command, true)
	addWorkers(command, &options.Workers)
	format := addFormat(command)
	command.RunE = func(_ *cobra.Command, args []string) error {
		sealed, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}
		study := study.Unseal(sealed)
		for _, message := range engine.Doubts(sealed) {
			warn(message)
		}
		var cost *engine.Cost
		if study.Truth != nil {
			estimate, err := engine.Estimate(sealed, options)
			cost = &estimate
			if err != nil {
				return err
			}
		}
		if *format == results.Text {
			_, err := io.WriteString(os.Stdout, describe(study, cost))
			return err
		}
		row := []any{study.Name, study.Cells(), len(study.Variants), study.Replicates, nil, nil, nil, nil}
		if cost != nil {
			row = append(row[:4], cost.Workers, cost.Seconds, int(cost.MemoryBytes), int(cost.DiskBytes))
		}
		fields := slices.Concat(table.Texts("name"), table.Ints("cells", "variants", "replicates", "workers"),
			table.Floats("seconds"), table.Ints("memory_bytes", "disk_bytes"))
		return printRows(*format, fields, [][]any{row})
	}
	return command
}

// some lists the first and last few of many things.
func some(count int, name func(i int) string) (text string) {
	const ends = 10
	for i := 0; i < count; i++ {
		if i == ends && count > 3*ends {
			text, i = text+fmt.Sprintf("  … %s more\n", display.Count(count-2*ends, "")), count-ends
		}
		text += display.Wrap("  "+name(i), "    ")
	}
	return text
}

func describe(study *study.Study, cost *engine.Cost) string {
	var b strings.Builder
	b.WriteString(display.Wrap(study.File+" is valid.", ""))
	b.WriteString("\n" + display.Count(study.Cells(), "cell") + "\n")
	if study.Cells() > 1 {
		b.WriteString(some(study.Cells(), func(i int) string { return fmt.Sprintf("%d: %v", i, study.Cell(i)) }))
	}
	b.WriteString(display.Count(len(study.Variants), "variant") + "\n")
	b.WriteString(some(len(study.Variants), func(i int) string { return study.Variants[i].Name }))
	if cost == nil {
		return b.String() + "\nIt has no [truth], so run has nothing to simulate.\n"
	}
	replicates, about := display.Count(study.Replicates, "replicate")+" in each cell", "about"
	if study.Precision != nil {
		replicates, about = "at most "+replicates, "at most about"
	}
	if cost.AtLeast {
		about = "over"
	}
	fmt.Fprintf(&b, "%s\n\n", replicates)
	fmt.Fprintf(&b, "time    %s %s on %s\n", about, display.Duration(cost.Seconds),
		display.Count(cost.Workers, "worker"))
	fmt.Fprintf(&b, "memory  about %s\n", display.Bytes(cost.MemoryBytes))
	fmt.Fprintf(&b, "disk    about %s, in %s\n", display.Bytes(cost.DiskBytes), work.DefaultDir(study))
	return b.String()
}

// printRows writes a small table as CSV or JSON.
func printRows(format results.Format, fields []table.Field, rows [][]any) error {
	sink, finish := table.Writer(os.Stdout, format == results.JSON)
	b := table.NewBuilder(fields, sink)
	for _, row := range rows {
		b.Values(row...)
	}
	if err := b.Close(); err != nil {
		return err
	}
	return finish()
}
