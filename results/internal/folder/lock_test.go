package folder

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/gofrs/flock"

	"github.com/filterbench/filterbench/internal/work"
)

func TestALockThatFails(t *testing.T) {
	lockWith := func(cause error) (warnings string, err error) {
		warn := func(message string) { warnings += message }
		f := &Folder{claim: work.Claim{Dir: t.TempDir(), Warn: warn}}
		err = f.takeLock(runLock, func(*flock.Flock) (bool, error) { return false, cause })
		return warnings, err
	}
	for _, cause := range []error{syscall.Errno(524), syscall.ENOLCK, syscall.ENOSYS, syscall.EOPNOTSUPP,
		&os.PathError{Op: "Lock", Err: syscall.Errno(524)}} {
		if warnings, err := lockWith(cause); err != nil || !strings.Contains(warnings, "without locks") {
			t.Errorf("%v gave %v, and the warnings %q", cause, err, warnings)
		}
	}
	if _, err := lockWith(syscall.EIO); !errors.Is(err, syscall.EIO) || !strings.Contains(err.Error(), runLock) {
		t.Errorf("another error gave %v", err)
	}
}
