package problem

import "sync"

// Once passes each message to warn the first time that it comes, from any goroutine. Warn may be nil.
func Once(warn func(message string)) func(message string) {
	var told sync.Map
	return func(message string) {
		_, again := told.LoadOrStore(message, true)
		if !again && warn != nil {
			warn(message)
		}
	}
}
