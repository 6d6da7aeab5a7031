package engine

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/pbnjay/memory"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

// overheadBytes is what the program, the pending blocks and the tables' batches take.
const overheadBytes = 100 << 20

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

// memoryLimit is the least of the machine's memory, its container's or job's, and GOMEMLIMIT.
func memoryLimit() float64 {
	limit := float64(debug.SetMemoryLimit(-1))
	if total := memory.TotalMemory(); total > 0 {
		limit = min(limit, float64(total))
	}
	paths := []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}
	if groups, err := os.ReadFile("/proc/self/cgroup"); err == nil {
		_, own, _ := strings.Cut(string(groups), "0::")
		own = strings.TrimSpace(own)
		for len(own) > 1 { // the process's own group, and each one above it
			paths = append(paths, "/sys/fs/cgroup"+own+"/memory.max")
			own = own[:max(strings.LastIndexByte(own, '/'), 0)]
		}
	}
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		if bytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil && bytes > 0 {
			limit = min(limit, bytes)
		}
	}
	return limit
}

// affordableWorkers is as many of the workers asked for as fit in memory. It refuses work that
// cannot run at all.
func affordableWorkers(demand study.Demand, options Options) (int, error) {
	workers := options.Workers
	if workers <= 0 {
		workers = defaultWorkers()
	}
	limit := memoryLimit()
	fit := (0.9*limit - min(overheadBytes, limit/2)) / demand.Bytes
	if fit < 1 {
		return 0, problem.At(demand.Largest, "the run needs about %s of memory, most of it for %s, and there is %s; "+
			"use fewer particles, members, cells or steps, or give a smoother a lag",
			display.Bytes(demand.Bytes), demand.Owner, display.Bytes(limit))
	}
	if fit < float64(workers) {
		workers = int(fit)
		options.warn(fmt.Sprintf("each worker needs about %s of memory, so only %d will run",
			display.Bytes(demand.Bytes), workers))
	}
	return workers, nil
}
