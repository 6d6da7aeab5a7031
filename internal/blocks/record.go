// Package blocks stores finished replicates. A record holds 2ʲ replicates that start at a multiple of
// 2ʲ, and sums over replicates follow the same binary tree. So however the work was divided among
// workers, shards and interruptions, its records add up to the same bits.
package blocks

import (
	"math/bits"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Span is the replicates from Start up to End.
type Span struct{ Start, End int }

// Len is the number of replicates.
func (s Span) Len() int { return s.End - s.Start }

func (s Span) aligned() bool {
	return s.Start >= 0 && s.Len() > 0 && bits.OnesCount(uint(s.Len())) == 1 && s.Start%s.Len() == 0
}

// A Record is the results of an aligned span of one cell.
type Record struct {
	Cell int
	Span
	Sections []Section // one for each variant
}

// A Section is one variant's results.
type Section struct {
	Scores    []float64 // the study's metrics, replicate after replicate; NaN after a failure
	Sums      []float64 // see Layout
	Incidents []Incident
}

// An Incident is a replicate that failed or had events.
type Incident struct {
	Replicate int
	Step      int
	Failure   string // "" if it did not fail
	Events    filter.Events
}

// A Tree adds vectors over spans, pairwise. Spans must be pushed in order.
type Tree struct {
	Nodes []Node // the spans whose sibling has not come
	spare [][]float64
}

// A Node is the sum over an aligned span.
type Node struct {
	Span
	Sum []float64
}

// Blank is a vector of zeros, to be filled and pushed. All of a tree's vectors have one length.
func (t *Tree) Blank(length int) []float64 {
	if len(t.spare) == 0 {
		return make([]float64, length)
	}
	sum := t.spare[len(t.spare)-1]
	t.spare = t.spare[:len(t.spare)-1]
	clear(sum)
	return sum
}

// Push adds the sum over a span, and takes over its memory.
func (t *Tree) Push(span Span, sum []float64) {
	for len(t.Nodes) > 0 {
		left := t.Nodes[len(t.Nodes)-1]
		if left.End != span.Start || left.Len() != span.Len() || left.Start&(2*span.Len()-1) != 0 {
			break
		}
		vec.Binary(vec.Add, left.Sum, left.Sum, sum)
		t.spare, t.Nodes = append(t.spare, sum), t.Nodes[:len(t.Nodes)-1]
		span.Start, sum = left.Start, left.Sum
	}
	t.Nodes = append(t.Nodes, Node{span, sum})
}

// Total is the sum of all that was pushed.
func (t *Tree) Total(length int) []float64 {
	total := make([]float64, length)
	for _, node := range t.Nodes {
		vec.Binary(vec.Add, total, total, node.Sum)
	}
	return total
}
