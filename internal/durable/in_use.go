package durable

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"time"
)

// isInUse reports whether Windows has refused to replace a file because a program has it open, as show briefly does.
func isInUse(err error) bool {
	const accessDenied, sharingViolation = syscall.Errno(5), syscall.Errno(32)
	return runtime.GOOS == "windows" && (errors.Is(err, accessDenied) || errors.Is(err, sharingViolation))
}

// whenClosed tries to replace a file for as long as it is in use, up to some seconds.
func whenClosed(path string, replace func() error, inUse func(error) bool, sleep func(time.Duration)) error {
	const pause, tries = 25 * time.Millisecond, 200
	var err error
	for range tries {
		err = replace()
		if !inUse(err) {
			return err
		}
		sleep(pause)
	}
	return fmt.Errorf("%s cannot be replaced (%w); close the program that has it open, and run the command again",
		path, errors.Unwrap(err))
}
