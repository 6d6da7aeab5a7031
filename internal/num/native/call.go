//go:build (amd64 || arm64) && (unix || windows) && !purego

package native

import "unsafe"

const canCall = true

// call runs machine code, with the first three words set, and between some rows moves each array on by its stride. It
// rounds the scratch up to a multiple of 64, and takes its own stack for one that is nil.
//
//go:noescape
func call(entry uintptr, arrays unsafe.Pointer, count, rows, lanes int, scratch *byte)
