package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

func filterCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "filter SCENARIO DATA",
		Short: "Run a scenario's filters on a data file",
		Long: `Run every filter of a scenario on measurements, and write its estimates at every step. DATA is CSV,
TSV or space-separated text, xlsx or Parquet, or - for standard input. The scenario's [data] says
which columns to use; by default those that have the observations' names.`,
		Example: `  filterbench filter nile nile.csv
  filterbench filter mine.toml plots.xlsx --ahead 10 --out results
  filterbench show results --table estimates --format csv
  filterbench simulate stand | filterbench filter stand -`,
		Args: arguments(1, 2),
	}
	var scenario scenarioFlags
	var options engine.Options
	var data engine.Data
	scenario.register(command, false)
	addOutput(command, &options)
	format := addFormat(command)
	command.Flags().IntVar(&data.Ahead, "ahead", 0, "forecast `N` steps past the data's end")

	command.RunE = func(_ *cobra.Command, args []string) error {
		const mostAhead = 10_000_000
		if data.Ahead < 0 || data.Ahead > mostAhead {
			return usage("--ahead takes a number from 0 to %d", mostAhead)
		}
		sealed, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}
		study := study.Unseal(sealed)
		if _, shipped := configs.Data(study.Name + ".csv"); len(args) == 1 && !shipped {
			return usage("give a data file after the scenario, or - for standard input")
		}
		source, err := openData(&data, append(args, study.Name+".csv")[1])
		if err != nil {
			return err
		}
		defer source.Close()
		// Until the data are read nothing is worth saving, and a signal may end the process as it is.
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		data.Source, data.Described = source, func(line string) {
			fmt.Fprintln(os.Stderr, line)
			signalled, _ := interruptible()
			context.AfterFunc(signalled, cancel)
		}
		progress := newProgress(os.Stderr, "run")
		options.Progress, options.Warn = progress.update, warn
		dir, err := engine.Filter(ctx, sealed, data, options)
		if progress.close(); errors.Is(err, context.Canceled) {
			return interruption{"interrupted before the tables were written"}
		} else if err != nil {
			return err
		}
		return conclude(command, dir, *format)
	}
	return command
}

// openData opens a file, standard input or, if there is no such file, the data of a built-in study.
func openData(data *engine.Data, path string) (io.ReadCloser, error) {
	if data.Name = path; path == "-" {
		data.Name = "standard input"
		return os.Stdin, nil
	}
	file, err := os.Open(path)
	if text, ok := configs.Data(path); errors.Is(err, fs.ErrNotExist) && ok {
		data.Name += " (built in)"
		return io.NopCloser(strings.NewReader(text)), nil
	} else if err != nil {
		return nil, problem.At(problem.Place{File: path}, "%v; give the path of a data file", errors.Unwrap(err))
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		file.Close()
		return nil, problem.At(problem.Place{File: path}, "this is a folder; give a data file")
	}
	return file, nil
}
