package native

import (
	"fmt"
	"os"
)

// nameForProfiler tells Linux's perf what lies at an address, if the environment asks for that. Go's own profiler
// counts all kernels together, as external code.
func nameForProfiler(name string, start uintptr, size int) {
	if os.Getenv("FILTERBENCH_PERF_MAP") == "" {
		return
	}
	file, err := os.OpenFile(fmt.Sprintf("/tmp/perf-%d.map", os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return
	}
	defer file.Close()
	fmt.Fprintf(file, "%x %x kernel %s\n", start, size, name)
}
