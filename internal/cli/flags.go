package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/results"
	"github.com/filterbench/filterbench/scenarios"
)

// arguments checks the number of arguments against the command's usage line.
func arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if dash := command.ArgsLenAtDash(); dash >= 0 && strings.Contains(command.Use, " -- ") {
			args = args[:dash]
		}
		if len(args) < least || len(args) > most {
			return fmt.Errorf("wrong number of arguments; the usage is: %s", command.UseLine())
		}
		return nil
	}
}

func completeScenario(_ *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	names := slices.DeleteFunc(configs.Names(), func(name string) bool { return !strings.HasPrefix(name, prefix) })
	return names, cobra.ShellCompDirectiveDefault
}

func completeFlag(command *cobra.Command, name string, values []string) {
	command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// scenarioFlags change a scenario before it is read.
type scenarioFlags struct {
	settings []string
}

// register adds --set, --seed, and if the command runs replicates, --replicates.
func (f *scenarioFlags) register(command *cobra.Command, replicated bool) {
	if replicated {
		command.Flags().String("replicates", "", "run `N` replicates in each cell, instead of the scenario's number")
	}
	command.Flags().String("seed", "", "use the seed `S`, instead of the scenario's")
	command.Flags().StringArrayVar(&f.settings, "set", nil,
		"override `KEY=VALUE` in the scenario, such as params.q=5; may be repeated")
	command.ValidArgsFunction = completeScenario
}

func (f *scenarioFlags) load(command *cobra.Command, pathOrName string) (*scenarios.Study, error) {
	settings := slices.Clone(f.settings)
	for _, flag := range []string{"replicates", "seed"} {
		if command.Flags().Changed(flag) {
			value := command.Flag(flag).Value.String()
			if value == "" || strings.Trim(value, "0123456789e._") != "" {
				return nil, usage("--%s takes a whole number, not %q", flag, value)
			}
			settings = append(settings, flag+"="+value)
		}
	}
	return scenarios.Load(pathOrName, settings...)
}

// formatFlag is the value of --format.
type formatFlag results.Format

var formats = []string{string(results.Text), string(results.CSV), string(results.JSON)}

func (f *formatFlag) String() string { return string(*f) }
func (f *formatFlag) Type() string   { return "FORMAT" }

func (f *formatFlag) Set(value string) error {
	if !slices.Contains(formats, value) {
		return fmt.Errorf("unknown format%s", problem.Suggest(value, formats))
	}
	*f = formatFlag(value)
	return nil
}

func addFormat(command *cobra.Command) *results.Format {
	format := results.Text
	command.Flags().Var((*formatFlag)(&format), "format", "table, or csv or json with every column at full precision")
	completeFlag(command, "format", formats)
	return &format
}

func addOut(command *cobra.Command, dir *string) {
	command.Flags().StringVar(dir, "out", "", "keep the results in `DIR` (default runs/NAME-HASH)")
	command.MarkFlagDirname("out")
}

func addWorkers(command *cobra.Command, workers *int) {
	const most = 4096
	command.Flags().IntVar(workers, "workers", 0, "run `W` replicates at a time (default: every CPU granted)")
	command.PreRunE = func(*cobra.Command, []string) error {
		if command.Flags().Changed("workers") && (*workers < 1 || *workers > most) {
			return usage("--workers takes a number from 1 to %d", most)
		}
		return nil
	}
}

type address struct{ cell, replicate int }

func addAddress(command *cobra.Command) *address {
	var a address
	command.Flags().IntVar(&a.replicate, "replicate", 0, "take replicate `I`, counting from 0")
	command.Flags().IntVar(&a.cell, "cell", 0, "take cell `C` of a sweep, counting from 0")
	return &a
}
