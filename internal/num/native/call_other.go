//go:build !((amd64 || arm64) && (unix || windows)) || purego

package native

import "unsafe"

const canCall = false

func call(uintptr, unsafe.Pointer, int, int, int, *byte) {
	panic("native: this build runs no machine code")
}
