package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results"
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
		if err == nil {
			err = study.CheckSimulable()
		}
		if err != nil {
			return err
		}
		if address.replicate < 0 || address.cell < 0 || address.cell >= study.Cells() {
			return usage("--replicate counts from 0, and --cell from 0 to %d", study.Cells()-1)
		}
		sink, finish := table.Writer(os.Stdout, *format == results.JSON)
		if err := reduce.Simulation(study.Cell(address.cell), address.replicate, sink, warn); err != nil {
			return fmt.Errorf("replicate %d: %w", address.replicate, err)
		}
		return finish()
	}
	return command
}
