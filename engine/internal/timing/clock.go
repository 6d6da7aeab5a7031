package timing

import "time"

// seconds is how long f takes, less any time in which other programs had the processor. The goroutine must keep its
// thread.
func seconds(f func()) float64 {
	used := threadTime()
	began := time.Now()
	f()
	elapsed := time.Since(began)
	used = threadTime() - used
	if used > 0 { // which a coarse clock may not show
		elapsed = min(elapsed, used)
	}
	return elapsed.Seconds()
}
