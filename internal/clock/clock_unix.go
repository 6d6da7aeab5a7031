//go:build linux || darwin

package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

// processorTime is how long the process has had processors.
func processorTime() time.Duration {
	var used unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used); err != nil {
		return 0
	}
	return time.Duration(used.Nano())
}
