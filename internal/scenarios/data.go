package scenarios

import (
	"github.com/filterbench/filterbench/internal/document"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/series"
)

// data reads [data], which may be absent.
func (r *reader) data(n *document.Node, m *model.Spec) *series.Spec { return &series.Spec{} }
