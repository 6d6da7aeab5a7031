package cli

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/study"
)

func filterCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "filter SCENARIO DATA",
		Short: "Run a scenario's filters on a data file",
		Long: `Run every filter of a scenario on measurements, and write its estimates at every step. DATA is CSV,
TSV or space-separated text, xlsx or Parquet, or - for standard input. The scenario's [data] says
which columns to use; by default those that have the observations' names.

Finished work is saved every few seconds. The same command resumes a run that was stopped.`,
		Example: `  filterbench filter nile nile.csv
  filterbench filter mine.toml plots.xlsx --ahead 10 --out results
  filterbench show results --table estimates --format csv
  filterbench simulate stand | filterbench filter stand -`,
		Args: arguments(1, 2),
	}
	var scenario scenarioFlags
	scenario.register(command, false)
	fill := addFillFlags(command)
	ahead := addAhead(command)

	command.RunE = func(_ *cobra.Command, args []string) error {
		if err := cmp.Or(checkAhead(*ahead), fill.parseShard()); err != nil {
			return err
		}
		loaded, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}
		path := study.Unseal(loaded).Name + ".csv"
		_, builtIn := configs.Data(path)
		if len(args) > 1 {
			path = args[1]
		} else if !builtIn {
			return usage("give a data file after the scenario, or - for standard input")
		}

		input, err := openData(path, *ahead)
		if err != nil {
			return err
		}
		return fill.run("pass", func(options engine.Options) (dir string, err error) {
			defer input.close()
			return engine.Filter(input.ctx, loaded, input.Data, options)
		})
	}
	return command
}
