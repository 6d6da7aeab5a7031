// Package clock times work as it would go on a machine that did nothing else.
package clock

import "time"

// A Watch has been started.
type Watch struct {
	used  time.Duration
	began time.Time
}

// Start starts a watch.
func Start() Watch { return Watch{used: processorTime(), began: time.Now()} }

// Seconds is the time since the start, less any in which the process waited for a processor or for its input.
func (w Watch) Seconds() float64 {
	elapsed := time.Since(w.began)
	used := processorTime() - w.used
	if used > 0 { // which a coarse clock may not show
		elapsed = min(elapsed, used)
	}
	return elapsed.Seconds()
}

// Seconds is how long f takes by a watch.
func Seconds(f func()) float64 {
	watch := Start()
	f()
	return watch.Seconds()
}
