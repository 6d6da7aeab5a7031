// Package build identifies the running program.
package build

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync"
)

// version is set by the linker in a release.
var version string

// ID is the version, and a fingerprint that tells apart two builds of one version.
var ID = sync.OnceValue(func() string {
	name := version
	if info, ok := debug.ReadBuildInfo(); name == "" && ok && info.Main.Version != "(devel)" {
		name = info.Main.Version
	}
	if name == "" {
		name = "devel"
	}
	digest := sha256.New()
	path, _ := os.Executable()
	if file, err := os.Open(path); err == nil {
		io.CopyN(digest, file, 64<<10) // which holds the hash that the linker makes of the whole
		file.Close()
	}
	return fmt.Sprintf("%s (%x)", name, digest.Sum(nil)[:4])
})
