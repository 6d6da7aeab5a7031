package engine

import (
	"math/rand/v2"
	"testing"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
)

func TestTasksCoverEachVariantsGapsOnceAndNothingElse(t *testing.T) {
	const items = 12
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		l := lot{variants: []int{0, 1, 2}}
		var absent, covered [3][items]int
		gaps := make([][]record.Span, len(l.variants))
		for v := range gaps {
			for start := rng.IntN(items); start < items; {
				end := min(start+1+rng.IntN(5), items)
				gaps[v] = append(gaps[v], record.Span{Start: start, End: end})
				for i := start; i < end; i++ {
					absent[v][i] = 1
				}
				start = end + rng.IntN(4)
			}
		}

		simulated := 0
		for _, task := range tasksFor(l, gaps) {
			if task.Start < simulated {
				t.Fatalf("%v: item %d is simulated twice", absent, task.Start)
			}
			simulated = task.End
			for _, v := range task.variants {
				for i := task.Start; i < task.End; i++ {
					covered[v][i]++
				}
			}
		}
		if covered != absent {
			t.Fatalf("%v were absent, and %v are computed", absent, covered)
		}
	}
}

// On data one variant may take a thousand times as long as another.
func TestEachShardGetsItsShareOfEachVariant(t *testing.T) {
	const cells, shards = 40, 2
	s := &study.Study{Cases: make([]study.Case, cells), Variants: make([]*study.Variant, shards)}
	j := &job{Plan: work.Plan{Study: s, Data: &work.Data{Groups: 1}}}
	var counts [shards]int
	for number := range j.lots() {
		l := j.lot(number)
		counts[l.variants[0]] += newShare(j, 0, shards).count(l.turn, record.Span{End: 1})
	}
	if counts != [shards]int{cells / shards, cells / shards} {
		t.Errorf("the first shard has %v cells of each variant", counts)
	}
}
