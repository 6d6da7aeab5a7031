package scenarios

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/study/dataspec"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// mostRecorded is the largest ring whose truth a file could hold, since each component takes a column.
const mostRecorded = 100_000

// recordedTruth reads data.truth into a source for each component. A key for one component overrides its ring's.
func (r *reader) recordedTruth(n *document.Node, states []model.Declaration) map[string]*dataspec.Source {
	if n != nil && n.Kind != document.Table {
		r.problems.Add(n.At, `say which state this is for, as in truth.NAME = "…"`)
		return nil
	}
	sources, single := map[string]*dataspec.Source{}, map[string]*dataspec.Source{}
	names := namesOf(states)
	for _, key := range r.keys(n) {
		at, source := n.Get(key).At, r.source(n.Get(key))
		name, index := splitComponent(key)
		i := slices.Index(names, name)
		switch {
		case source == nil || r.problems.Full():
		case i < 0 && r.params.Has(key): // see checkRecordedParams
			single[key] = source
		case i < 0:
			r.problems.Add(at, "unknown state %.60q%s", name, problem.Suggest(name, names))
		case states[i].Size == nil && index >= 0:
			r.problems.Add(at, "%s is not a ring; write truth.%s", name, name)
		case states[i].Size != nil && index < 0:
			maps.Copy(sources, r.recordedRing(states[i], source))
		case index >= 0:
			r.checkIndex(states[i], index, at)
			single[key] = source
		default:
			single[key] = source
		}
	}
	maps.Copy(sources, single)
	return sources
}

// recordedRing takes a ring's components from the columns stem[0], stem[1], ….
func (r *reader) recordedRing(ring model.Declaration, stem *dataspec.Source) map[string]*dataspec.Source {
	size := r.ringSize(ring)
	if stem.PlainColumn() == "" || size > mostRecorded {
		r.problems.Add(stem.At, `%s is a ring; give the name that its columns share, as "a" for a[0], a[1], …, `+
			`or each component its own, as in truth."%[1]s[0]"`, ring.Name)
		return nil
	}
	sources := map[string]*dataspec.Source{}
	for i := range int(size) {
		column := fmt.Sprintf("%s[%d]", stem.PlainColumn(), i)
		sources[fmt.Sprintf("%s[%d]", ring.Name, i)] = &dataspec.Source{Text: column, At: stem.At}
	}
	return sources
}

// ringSize is infinite if it has a mistake, which is reported with the model.
func (r *reader) ringSize(ring model.Declaration) float64 {
	if size, ok := model.NewConstants(r.params, &problem.List{}).Number(ring.Size); ok {
		return size
	}
	return math.Inf(1)
}

// checkIndex reports a component that a ring lacks.
func (r *reader) checkIndex(ring model.Declaration, index int, at problem.Place) {
	if size := r.ringSize(ring); float64(index) >= size {
		r.problems.Add(at, "the ring %s has the components 0 to %v; give one of those", ring.Name, size-1)
	}
}

// checkRecordedParams reports the truth of a param that no filter estimates.
func (r *reader) checkRecordedParams(s *study.Study) {
	estimated := s.Estimated()
	for _, name := range s.Data.TrueStates() {
		if r.params.Has(name) && !slices.Contains(estimated, name) {
			r.problems.Add(s.Data.Truth[name].At, "no filter estimates the param %s, so there is nothing to score; "+
				"remove this, or add estimate.%[1]s to a filter", name)
		}
	}
}

// splitComponent parts a key such as "y[3]" into its name and index. That of a plain name is −1.
func splitComponent(key string) (name string, index int) {
	parts := ringComponent.FindStringSubmatch(key)
	if parts == nil {
		return key, -1
	}
	index, _ = strconv.Atoi(parts[2])
	return parts[1], index
}
