package marginal

import "testing"

func TestWholeMode(t *testing.T) {
	var flat, ones []float64
	for i := range 50 {
		flat, ones = append(flat, float64(i)), append(ones, 1)
	}
	for want, points := range map[float64]Points{
		0:   Sort(nil, []float64{0, 3, 0, 4}, []float64{2, 3, 2, 3}),
		3:   Sort(nil, flat, ones),
		3.4: Sort(nil, []float64{0, 0, 0.5}, []float64{1, 1, 1}),
	} {
		if got := points.WholeMode(3.4); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
