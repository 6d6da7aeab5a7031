package folder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"
)

const runLock = "run.lock"

var errBusy = errors.New("another run is working in this folder; wait for it, stop it, or choose another --out")

// lock lets in one whole run, or any shards that differ. The system drops a lock with its process.
func (f *Folder) lock() error {
	if err := os.MkdirAll(blocksPath(f.claim.Dir), 0o777); err != nil {
		return err
	}
	if f.claim.Shard == "" {
		return f.takeLock(runLock, (*flock.Flock).TryLock)
	}
	if err := f.takeLock(runLock, (*flock.Flock).TryRLock); err != nil {
		return err
	}
	return f.takeLock("shard-"+f.claim.Shard+".lock", (*flock.Flock).TryLock)
}

func (f *Folder) takeLock(name string, try func(*flock.Flock) (bool, error)) error {
	path := filepath.Join(blocksPath(f.claim.Dir), name)
	lock := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	locked, err := try(lock)
	switch {
	case errors.Is(err, errors.ErrUnsupported), errors.Is(err, syscall.ENOLCK):
		f.claim.Warn(f.claim.Dir + " is on a file system without locks, so a second run there would not be noticed")
	case err != nil:
		return err
	case !locked:
		return fmt.Errorf("%s: %w", f.claim.Dir, errBusy)
	}
	f.locks = append(f.locks, lock)
	return nil
}
