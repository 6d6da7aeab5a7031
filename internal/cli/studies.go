package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results"
)

func listCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "list",
		Short:             "List the built-in studies",
		Example:           "  filterbench list",
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	format := addFormat(command)
	command.RunE = func(*cobra.Command, []string) error {
		const column = 22
		var rows [][]any
		var lines strings.Builder
		for _, name := range configs.Names() {
			description := configs.Description(name)
			rows = append(rows, []any{name, description})
			line := fmt.Sprintf("%-*s%s", column, name, description)
			lines.WriteString(display.Wrap(line, strings.Repeat(" ", column)))
		}
		if *format == results.Text {
			_, err := fmt.Print(lines.String())
			return err
		}
		return printRows(*format, table.Texts("name", "description"), rows)
	}
	return command
}

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init NAME [FILE]",
		Short: "Write out a built-in study to edit",
		Long: `Write a built-in study to FILE, by default NAME.toml, or with - to standard output.
An existing file is never overwritten.`,
		Example: `  filterbench init random-walk
  filterbench init kitagawa mine.toml`,
		Args:              arguments(1, 2),
		ValidArgsFunction: completeScenario,
		RunE: func(_ *cobra.Command, args []string) error {
			text, ok := configs.Text(args[0])
			if !ok {
				return usage("there is no built-in study %q%s", args[0], problem.Suggest(args[0], configs.Names()))
			}
			path := args[0] + ".toml"
			if len(args) > 1 {
				path = args[1]
			}
			if path == "-" {
				_, err := fmt.Print(text)
				return err
			}
			if err := writeNew(path, text); err != nil {
				return err
			}
			if data, ok := configs.Data(args[0] + ".csv"); ok {
				if beside := filepath.Join(filepath.Dir(path), args[0]+".csv"); writeNew(beside, data) == nil {
					say("Wrote %s, its data for filterbench filter.", beside)
				}
			}
			say("Wrote %s. Edit it, then run it with filterbench run.", path)
			return nil
		},
	}
}

func writeNew(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return problem.At(problem.Place{File: path}, "this already exists; give another file name")
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}
