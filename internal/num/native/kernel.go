package native

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A Kernel is a loop that is compiled when it is first needed. Goroutines may share it.
type Kernel struct {
	name     string // for profiles
	assemble func(t target) program
	lone     bool

	code [backEndCount]atomic.Pointer[loaded]
	once [backEndCount]sync.Once
}

// loaded is a program in executable memory, which is given back when the kernel is collected.
type loaded struct {
	entry           uintptr
	arrays, scratch int
}

// New is the kernel that runs a Body in each of some lanes.
func New(name string, describe func(b *Body)) *Kernel { return newKernel(name, describe, false) }

// NewLone is the same for just one lane, where it is faster. The body may have no sum and no state.
func NewLone(name string, describe func(b *Body)) *Kernel { return newKernel(name, describe, true) }

func newKernel(name string, describe func(b *Body), lone bool) *Kernel {
	return &Kernel{name: name, lone: lone, assemble: func(t target) program {
		var b Body
		describe(&b)
		return b.assemble(t, lone)
	}}
}

// Ready reports whether there is machine code. If not, the caller must do the work in Go.
func (k *Kernel) Ready() bool { return active != Go && (k.code[active].Load() != nil || k.compile()) }

func (k *Kernel) compile() bool {
	k.once[active].Do(func() {
		backEnd := active
		if k.lone && backEnd == AVX512 {
			backEnd = AVX2 // which divides sooner
		}
		k.code[active].Store(install(k.name, k.assemble(backEnd.target())))
	})
	return k.code[active].Load() != nil
}

// install is nil if the system refuses. The memory is written, and only then made executable and no longer writable.
func install(name string, p program) *loaded {
	memory, err := mapExecutable(p.code)
	if err != nil {
		return nil
	}
	code := &loaded{uintptr(unsafe.Pointer(&memory[p.entry])), p.arrays, p.scratch}
	runtime.AddCleanup(code, unmap, memory)
	nameForProfiler(name, code.entry, len(p.code)-p.entry)
	return code
}

// An Array is rows of values that lie at equal distances. Nothing checks that a kernel stays within it.
type Array struct {
	first  *float64
	stride int // in bytes
}

// Row is an array of one row, or of scalars.
func Row(values []float64) Array { return Array{first: unsafe.SliceData(values)} }

// Rows is an array whose row i starts at values[i·stride].
func Rows(values []float64, stride int) Array { return Array{unsafe.SliceData(values), 8 * stride} }

// One is an array of one scalar.
func One(value *float64) Array { return Array{first: value} }

// Words is an array of bit patterns.
func Words(first *uint64, stride int) Array {
	return Array{(*float64)(unsafe.Pointer(first)), 8 * stride}
}

// stackScratch is how many bytes call has on its stack, for a kernel that is given no scratch.
const stackScratch = 4096

// Run runs a kernel that is Ready, and small, on the first n lanes of its arrays.
func (k *Kernel) Run(n int, arrays ...Array) { k.RunOnRows(1, n, arrays...) }

// RunOnRows is Run on each of some rows in turn, for a kernel that reads only the first row of each array.
func (k *Kernel) RunOnRows(rows, n int, arrays ...Array) {
	code := k.code[active].Load()
	if rows < 1 || len(arrays) < code.arrays || code.scratch > stackScratch {
		panic("native: a kernel lacks a row, an array or its scratch")
	}
	call(code.entry, unsafe.Pointer(&arrays[0]), len(arrays), rows, n, nil)
	runtime.KeepAlive(code)
}

// A Scratch is where a kernel keeps what its registers do not hold. One goroutine uses it.
type Scratch struct{ bytes []byte }

// RunWith is Run for a kernel of any size. It allocates only if the scratch has never been so large.
func (k *Kernel) RunWith(scratch *Scratch, n int, arrays []Array) {
	const alignment = 64
	code := k.code[active].Load()
	if len(scratch.bytes) < code.scratch+alignment {
		scratch.bytes = make([]byte, code.scratch+alignment)
	}
	_ = arrays[code.arrays-1]
	call(code.entry, unsafe.Pointer(&arrays[0]), len(arrays), 1, n, &scratch.bytes[0])
	runtime.KeepAlive(code)
}
