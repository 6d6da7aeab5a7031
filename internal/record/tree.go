package record

// A Tree adds vectors over spans, pairwise. Spans must be pushed in order.
type Tree struct {
	Merge func(left, right []float64) // adds right to left
	Nodes []Node                      // the spans whose sibling has not come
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
		t.Merge(left.Sum, sum)
		t.spare = append(t.spare, sum)
		t.Nodes = t.Nodes[:len(t.Nodes)-1]
		span.Start, sum = left.Start, left.Sum
	}
	t.Nodes = append(t.Nodes, Node{span, sum})
}

// PushCopy is Push, but leaves the caller its memory.
func (t *Tree) PushCopy(span Span, sum []float64) {
	own := t.Blank(len(sum))
	copy(own, sum)
	t.Push(span, own)
}

// Total is the sum of all that was pushed.
func (t *Tree) Total(length int) []float64 {
	total := make([]float64, length)
	for _, node := range t.Nodes {
		t.Merge(total, node.Sum)
	}
	return total
}
