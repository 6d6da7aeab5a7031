package table

import (
	"math"
	"reflect"
	"slices"
	"testing"
)

func TestRowsEqualThoseAddedOneByOne(t *testing.T) {
	fields := slices.Concat(Texts("name", "none"), Ints("number", "same"), Floats("score"))
	numbers := make([]float64, 2*batchRows)
	for i := range numbers {
		numbers[i] = math.Sqrt(float64(i%100 - 3))
	}

	var got, want []Row
	atOnce, singly := NewBuilder(fields, Collect(&got)), NewBuilder(fields, Collect(&want))
	for _, count := range []int{0, 1, 5, batchRows - 7, 1, 3, batchRows} { // to a batch's end, and across one
		atOnce.Rows(count, func(run Run) {
			run.Same("a", nil)
			run.Counts(count, run.Rows)
			run.Same(7)
			run.Floats(numbers[1:], 2, run.Rows)
		})
		for i := range count {
			singly.Values("a", nil, count+i, 7, numbers[1+2*i])
		}
	}
	if atOnce.Close() != nil || singly.Close() != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%d rows differ from %d", len(got), len(want))
	}
}
