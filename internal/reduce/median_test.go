package reduce

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/scenarios"
)

func TestMedianIsExactWhenValuesAreNotKept(t *testing.T) {
	defer func(before int) { mostKept = before }(mostKept)
	mostKept = 10
	sealed, err := scenarios.Load("random-walk", "replicates=512")
	study := study.Unseal(sealed)
	if err != nil {
		t.Fatal(err)
	}
	store, _ := blocks.Open(t.TempDir(), study)
	defer store.Close()
	saved, rng := &blocks.Record{Span: record.Span{End: 512}}, rand.New(rand.NewPCG(1, 1))
	var want []float64
	for v, variant := range study.Variants {
		layout := record.NewLayout(study, study.Cell(0).World(), variant)
		section := record.Section{Scores: make([]float64, 512*layout.Metrics), Sums: make([]float64, layout.Len())}
		var values []float64
		for i := range 512 {
			if section.Scores[i*layout.Metrics] = math.NaN(); i >= v { // so that odd and even counts occur
				values = append(values, math.Exp(rng.NormFloat64()*math.Pow(1e-4, float64(v))))
				section.Scores[i*layout.Metrics] = values[len(values)-1]
			}
		}
		slices.Sort(values)
		saved.Sections, want = append(saved.Sections, section), append(want, (values[(len(values)-1)/2]+values[len(values)/2])/2)
	}
	store.Add(saved, "test")
	if err := store.Flush()(); err != nil {
		t.Fatal(err)
	}
	var rows []table.Row
	if _, err := Reduce(context.Background(), study, store, map[string]table.Sink{"summary": table.Collect(&rows)}); err != nil {
		t.Fatal(err)
	}
	for v, median := range want {
		if rows[v]["rmse_median"] != median {
			t.Errorf("the median is %v, want %v", rows[v]["rmse_median"], median)
		}
	}
}
