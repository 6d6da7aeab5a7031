package scenarios

import (
	"fmt"
	"strings"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// noteWritten keeps the place of each key within a value that has been read, and the formulas under it.
func (r *reader) noteWritten(n *document.Node, key string, s *study.Study) {
	if f := r.formulas[n]; f != nil {
		s.Formulas = append(s.Formulas, study.KeyedFormula{Key: key, Formula: f})
	}
	for _, name := range n.Keys {
		inner := strings.TrimPrefix(key+"."+model.PlainName(name), ".")
		s.Places[inner] = n.Get(name).At
		r.noteWritten(n.Get(name), inner, s)
	}
	for i, item := range n.Items {
		if item.Kind == document.Table {
			r.noteWritten(item, fmt.Sprintf("%s[%d]", key, i), s)
		} else {
			r.noteWritten(item, key, s)
		}
	}
}
