package engine

import (
	"fmt"
	"os"
	"runtime"
	"strconv"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/memory"
	"github.com/filterbench/filterbench/internal/study"
)

// defaultWorkers is the CPUs that Slurm has granted, or else that the process may use.
func defaultWorkers() int {
	workers := runtime.GOMAXPROCS(0)
	for _, name := range []string{"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} {
		if granted, err := strconv.Atoi(os.Getenv(name)); err == nil && granted > 0 {
			workers = min(workers, granted)
		}
	}
	return workers
}

// affordableWorkers is as many of the workers asked for as fit in memory. It refuses work that
// cannot run at all.
func affordableWorkers(demand study.Demand, options Options) (int, error) {
	workers := options.Workers
	if workers <= 0 {
		workers = defaultWorkers()
	}
	fit, err := memory.Workers(demand)
	if err != nil {
		return 0, err
	}
	if fit < float64(workers) {
		workers = int(fit)
		options.warn(fmt.Sprintf("each worker needs about %s of memory, so only %d will run",
			display.Bytes(demand.Bytes), workers))
	}
	return workers, nil
}
