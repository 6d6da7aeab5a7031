package scenarios

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// clips reads a filter's ranges. Each list is one range, and so makes no variants.
func (r *reader) clips(n *document.Node) (clips []model.Clip) {
	if n != nil && n.Kind != document.Table {
		r.problems.Add(n.At, "say which state this is for, as in clip.NAME = [0, 1]")
		return nil
	}
	for _, name := range slices.Sorted(slices.Values(r.keys(n))) {
		ends := n.Get(name)
		if len(ends.Items) != 2 {
			r.problems.Add(ends.At, "a range is its low end and its high one; write [0, 1], or [0, inf] for one end")
			continue
		}
		low, high := r.formula(ends.Items[0]), r.formula(ends.Items[1])
		clips = append(clips, model.Clip{Name: name, At: ends.At, Low: low, High: high})
	}
	return clips
}
