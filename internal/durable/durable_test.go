package durable

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAFileInUseIsTriedAgainAndThenNamed(t *testing.T) {
	errOpen, errOther := errors.New("sharing violation"), errors.New("no room")
	inUse := func(err error) bool { return errors.Is(err, errOpen) }
	replaceAfter := func(openFor time.Duration, then error) (waited time.Duration, err error) {
		replace := func() error {
			if waited < openFor {
				return &os.LinkError{Op: "rename", Err: errOpen}
			}
			return then
		}
		err = whenClosed("summary.parquet", replace, inUse, func(pause time.Duration) { waited += pause })
		return waited, err
	}

	if waited, err := replaceAfter(time.Second, nil); err != nil || waited != time.Second {
		t.Errorf("a file that is open for a second: %v after %v", err, waited)
	}
	if waited, err := replaceAfter(0, errOther); err != errOther || waited != 0 {
		t.Errorf("another error: %v after %v", err, waited)
	}
	waited, err := replaceAfter(time.Hour, nil)
	named := strings.Contains(err.Error(), "summary.parquet") && strings.Contains(err.Error(), "close")
	if !inUse(err) || !named || waited > 10*time.Second {
		t.Errorf("a file that stays open: %v after %v", err, waited)
	}
}

func TestOnlyLeftoversAreRemoved(t *testing.T) {
	dir := t.TempDir()
	left, err := Create(filepath.Join(dir, "never"))
	if err != nil {
		t.Fatal(err)
	}
	left.Close()
	own := []string{filepath.Join(dir, ".mine"+temporarySuffix), filepath.Join(dir, "mine"+temporarySuffix)}
	for _, path := range own {
		if err := WriteFile(path, nil); err != nil {
			t.Fatal(err)
		}
	}
	RemoveLeftovers(dir)
	if kept, _ := filepath.Glob(filepath.Join(dir, "*")); !slices.Equal(kept, own) {
		t.Errorf("the folder holds %v", kept)
	}
}
