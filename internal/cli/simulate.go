package cli

import (
	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/engine"
)

func simulateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "simulate SCENARIO",
		Short: "Print one replicate's truth and observations as CSV",
		Long: `Print the trajectory that run gives one replicate, as CSV that filter reads with the same scenario.
The true states are in the columns that begin with true_.`,
		Example: `  filterbench simulate kitagawa --replicate 7 > data.csv
  filterbench simulate stand | filterbench filter stand -`,
		Args: arguments(1, 1),
	}
	var scenario scenarioFlags
	scenario.register(command, false)
	address := addAddress(command)
	format := addFormat(command)
	command.RunE = func(_ *cobra.Command, args []string) error {
		study, err := scenario.load(command, args[0])
		if err != nil {
			return err
		}
		return engine.Simulate(output(), study, address.cell, address.replicate, *format, warn)
	}
	return command
}
