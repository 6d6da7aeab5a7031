package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"
)

// The system drops a lock with its process.
const (
	runLock  = "run.lock"  // held for as long as a run works
	turnLock = "turn.lock" // held briefly, while the folder is claimed or its report written
)

var errBusy = errors.New("another run is working in this folder; wait for it, stop it, or choose another --out")

// lock lets in one whole run, or any shards that differ.
func (f *Folder) lock() error {
	if f.claim.Shard == "" {
		return f.takeLock(runLock, (*flock.Flock).TryLock)
	}
	if err := f.takeLock(runLock, (*flock.Flock).TryRLock); err != nil {
		return err
	}
	return f.takeLock("shard-"+f.claim.Shard+".lock", (*flock.Flock).TryLock)
}

func (f *Folder) takeLock(name string, try func(*flock.Flock) (bool, error)) error {
	lock := newLock(f.claim.Dir, name)
	locked, err := try(lock)
	switch {
	case lacksLocks(err) && name == runLock:
		f.claim.Warn(f.claim.Dir + " is on a file system without locks, so a second run there would not be noticed")
	case lacksLocks(err):
	case err != nil:
		return lockError(lock, err)
	case !locked:
		return fmt.Errorf("%s: %w", f.claim.Dir, errBusy)
	}
	f.locks = append(f.locks, lock)
	return nil
}

// inTurn waits until no other process is changing dir's manifest or report, and then does some steps.
func inTurn(dir string, steps ...func() error) error {
	if err := os.MkdirAll(blocksPath(dir), 0o777); err != nil {
		return err
	}
	lock := newLock(dir, turnLock)
	defer lock.Close()
	err := lock.Lock()
	// In a folder that a group shares, the lock's file may be another member's.
	if err != nil && !lacksLocks(err) && !errors.Is(err, fs.ErrPermission) {
		return lockError(lock, err)
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func newLock(dir, name string) *flock.Flock {
	path := filepath.Join(blocksPath(dir), name)
	return flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

// lacksLocks reports whether an error means that the file system has none.
func lacksLocks(err error) bool {
	const enotsupp = syscall.Errno(524) // meant to stay within Linux, but Cray's DVS passes it on
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, enotsupp)
}

// lockError names the file.
func lockError(lock *flock.Flock, err error) error {
	if _, named := errors.AsType[*fs.PathError](err); named {
		return err
	}
	return &fs.PathError{Op: "lock", Path: lock.Path(), Err: err}
}
