package reduce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/store"
	"github.com/filterbench/filterbench/scenarios"
)

func TestMedianIsExactWhenValuesAreNotSorted(t *testing.T) {
	defer func(kept, sorted int) { mostKept, mostSorted = kept, sorted }(mostKept, mostSorted)
	mostKept, mostSorted = 511, 10 // so that the first variant's are read again, and the others' are kept
	sealed, err := scenarios.Load("random-walk", "replicates=512")
	if err != nil {
		t.Fatal(err)
	}
	plan := work.Plan{Study: study.Unseal(sealed)}
	saved, _ := store.Open(t.TempDir(), plan)
	defer saved.Close()
	rng := rand.New(rand.NewPCG(1, 1))
	var want []float64
	for v, variant := range plan.Study.Variants {
		layout := record.NewLayout(plan.Study, plan.Study.Cell(0).World(), variant)
		section := record.Section{Scores: make([]float64, 512*layout.Metrics), Sums: make([]float64, layout.Len())}
		var values []float64
		for i := range 512 {
			score := math.NaN()
			if i >= v { // so that odd and even counts occur
				score = math.Exp(rng.NormFloat64() * math.Pow(1e-4, float64(v)))
				values = append(values, score)
			}
			section.Scores[i*layout.Metrics] = score
		}
		slices.Sort(values)
		want = append(want, (values[(len(values)-1)/2]+values[len(values)/2])/2)
		saved.Add(work.Record{
			Address: work.Address{Kind: plan.Kind(), Variant: v}, Span: record.Span{End: 512},
			Arrays: record.NewSectionFormat(&plan.Study.Score).Arrays(&section, layout),
		})
	}
	if err := saved.Flush()(); err != nil {
		t.Fatal(err)
	}

	var rows []table.Row
	sinks := map[string]table.Sink{"summary": table.Collect(&rows)}
	if _, err := Reduce(t.Context(), plan, saved, sinks); err != nil {
		t.Fatal(err)
	}
	for v, median := range want {
		if rows[v]["rmse_median"] != median {
			t.Errorf("the median is %v, want %v", rows[v]["rmse_median"], median)
		}
	}
}
