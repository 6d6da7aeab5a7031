//go:build !linux && !darwin

package timing

import "time"

func threadTime() time.Duration { return 0 }
