package native

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"
)

// A BackEnd is a kind of machine code, or Go for none.
type BackEnd uint8

const (
	Go BackEnd = iota
	NEON
	AVX2
	AVX512
	backEndCount
)

func (b BackEnd) String() string { return [...]string{"go", "neon", "avx2", "avx512"}[b] }

func (b BackEnd) target() target {
	if b == NEON {
		return newNEON()
	}
	return newX86(b == AVX512)
}

// Supported lists those that this processor and this build can run, from the slowest.
func Supported() []BackEnd {
	x86 := &cpu.X86
	hasAVX2 := x86.HasAVX2 && x86.HasFMA && x86.HasBMI2
	switch {
	case !canCall:
	case runtime.GOARCH == "arm64":
		return []BackEnd{Go, NEON}
	case hasAVX2 && x86.HasAVX512F && x86.HasAVX512DQ:
		return []BackEnd{Go, AVX2, AVX512}
	case hasAVX2:
		return []BackEnd{Go, AVX2}
	}
	return []BackEnd{Go}
}

// variable is the environment's way to ask for a slower back end.
const variable = "FILTERBENCH_KERNELS"

var active, misasked = chooseBackEnd(os.Getenv(variable), Supported())

func chooseBackEnd(asked string, supported []BackEnd) (BackEnd, error) {
	var names []string
	for _, b := range supported {
		names = append(names, b.String())
	}
	fastest := supported[len(supported)-1]
	if asked == "" {
		return fastest, nil
	}
	i := slices.Index(names, strings.ToLower(asked))
	if i < 0 {
		return fastest, fmt.Errorf("%s is %q, which this machine cannot run; unset it, or give one of %s",
			variable, asked, strings.Join(names, ", "))
	}
	return supported[i], nil
}

// CheckEnvironment is nil unless it asks for a back end that is not supported.
func CheckEnvironment() error { return misasked }

var probe = New("probe", func(b *Body) { b.Store(0, 0, b.Number(0)) })

// Active is the back end in use. It is Go where the system forbids a program to make machine code.
func Active() BackEnd {
	if !probe.Ready() {
		return Go
	}
	return active
}

// Chosen is the one that would be in use if the system allowed it.
func Chosen() BackEnd { return active }

// Lanes is the width of the back end's vectors.
func Lanes() int { return [...]int{1, 2, 4, 8}[active] }

// Use runs f on a supported back end. It is for tests, and nothing else may run kernels meanwhile.
func Use(b BackEnd, f func()) {
	before := active
	defer func() { active = before }()
	active = b
	f()
}
