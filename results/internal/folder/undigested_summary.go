package folder

import (
	"context"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/reduce"
	"github.com/filterbench/filterbench/results/internal/store"
)

// mostRecounted is the scores of a variant in a replicate, and of one in a cell, that are reduced in about a second.
const mostRecounted, mostRecountedResults = 1e6, 1e4

// compareSummaryWithBlocks checks the means and standard errors of a summary that has no digest. Blocks have checksums.
// It does nothing where they are absent, or would take long.
func (m *Manifest) compareSummaryWithBlocks(dir string, s *study.Study) error {
	tooLarge := m.Finished*m.Variants > mostRecounted || m.Cells*m.Variants > mostRecountedResults
	if !m.Complete || m.Data != nil || s.Hash != m.Hash || tooLarge {
		return nil
	}
	plan := work.Plan{Study: s}
	saved, err := store.Open(blocksPath(dir), plan)
	if err != nil || saved.Progress().FinishedCells < m.Cells {
		return nil
	}
	defer saved.Close()

	var want, got []table.Row
	sinks := map[string]table.Sink{"summary": table.Collect(&want)}
	_, err = reduce.Reduce(context.Background(), plan, saved, sinks)
	if err == nil {
		err = table.ReadParquet(tablePath(dir, "summary"), table.Collect(&got))
	}
	if err != nil {
		return nil // whoever reads the table is told
	}
	for i := range min(len(got), len(want)) {
		for _, metric := range s.Score.Metrics {
			if !sameEstimate(got[i], want[i], metric.String()) {
				return fmt.Errorf("summary.parquet is damaged, for its %v is not what the blocks give", metric)
			}
		}
	}
	return nil
}

// sameEstimate allows for sums that another build took in another way.
func sameEstimate(a, b table.Row, column string) bool {
	const tolerance = 1e-6
	if a.Int("replicates") != b.Int("replicates") { // that build stopped the cell elsewhere
		return true
	}
	se := column + "_se"
	size := math.Abs(b.Float(column)) + math.Abs(b.Float(se))
	differs := func(name string) bool { return math.Abs(a.Float(name)-b.Float(name)) > tolerance*size }
	return !differs(column) && !differs(se)
}
