//go:build !linux && !darwin

package clock

import "time"

func processorTime() time.Duration { return 0 }
