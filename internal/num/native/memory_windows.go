package native

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var flushInstructionCache = windows.NewLazySystemDLL("kernel32.dll").NewProc("FlushInstructionCache")

// mapExecutable copies code to pages of its own.
func mapExecutable(code []byte) ([]byte, error) {
	size := uintptr(len(code))
	start, err := windows.VirtualAlloc(0, size, windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	memory := unsafe.Slice((*byte)(unsafe.Add(nil, start)), size)
	copy(memory, code)

	var before uint32
	err = windows.VirtualProtect(start, size, windows.PAGE_EXECUTE_READ, &before)
	if err != nil {
		unmap(memory)
		return nil, err
	}
	flushed, _, err := flushInstructionCache.Call(uintptr(windows.CurrentProcess()), start, size)
	if flushed == 0 {
		unmap(memory)
		return nil, err
	}
	return memory, nil
}

func unmap(memory []byte) {
	_ = windows.VirtualFree(uintptr(unsafe.Pointer(&memory[0])), 0, windows.MEM_RELEASE)
}
