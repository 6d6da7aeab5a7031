package native

import (
	"slices"
	"strings"
	"testing"
)

// The tests of packages vec and formula hold every operation to its twin. These are of what those do not reach.

func onEachBackEnd(t *testing.T, test func(t *testing.T)) {
	if Active() == Go {
		t.Skip("there is no machine code here")
	}
	for _, backEnd := range Supported()[1:] {
		Use(backEnd, func() { t.Run(backEnd.String(), test) })
	}
}

// So many values and constants are live that their offsets fit no instruction.
func TestAKernelMayBeVeryLarge(t *testing.T) {
	const terms, lanes = 5000, 19
	kernel := New("large", func(b *Body) {
		var live []Value
		for i := range terms {
			live = append(live, b.Add(b.Load(1, i%3), b.Number(float64(i))))
		}
		sum := b.Number(0)
		for i, v := range slices.Backward(live) {
			sum = b.MulAdd(v, b.Scalar(2, i), sum)
		}
		b.Store(0, 0, sum)
	})

	x, factors := make([]float64, 3*lanes), make([]float64, terms)
	for i := range x {
		x[i] = float64(i)
	}
	want := make([]float64, lanes)
	for i := range factors {
		factors[i] = float64(i % 7)
		for lane := range want {
			want[lane] += (x[i%3*lanes+lane] + float64(i)) * factors[i] // whole numbers, which add exactly
		}
	}

	onEachBackEnd(t, func(t *testing.T) {
		got := make([]float64, lanes)
		if kernel.Ready() {
			kernel.RunWith(new(Scratch), lanes, []Array{Row(got), Rows(x, lanes), Row(factors)})
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestTheEnvironmentChoosesABackEnd(t *testing.T) {
	supported := []BackEnd{Go, AVX2, AVX512}
	for asked, want := range map[string]BackEnd{"": AVX512, "avx2": AVX2, "AVX2": AVX2, "go": Go} {
		got, err := chooseBackEnd(asked, supported)
		if got != want || err != nil {
			t.Errorf("%q gives %v and %v, want %v", asked, got, err, want)
		}
	}
	_, err := chooseBackEnd("neon", supported)
	if err == nil || !strings.Contains(err.Error(), "go, avx2, avx512") {
		t.Errorf("a back end of another processor gives %v", err)
	}
}
