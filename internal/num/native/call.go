//go:build (amd64 || arm64) && (unix || windows) && !purego

package native

import "unsafe"

const canCall = true

// call runs machine code, with the first three words set. It rounds the scratch up to a multiple of 64, and takes its
// own stack for one that is nil.
//
//go:noescape
func call(entry uintptr, arguments unsafe.Pointer, count int, scratch *byte)
