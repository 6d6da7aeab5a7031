package method

import (
	"github.com/filterbench/filterbench/filter"
	"github.com/filterbench/filterbench/internal/filters/ensemble"
	"github.com/filterbench/filterbench/internal/model"
)

func ensembleMethods() []*Method {
	return []*Method{{
		Name: "open_loop", Options: []string{"members"},
		Refuse: func(*model.Model, Options) string { return "" },
		Floats: func(m *model.Model, o Options, _ int) float64 {
			return 8 * float64(m.Size) * float64(o.count("members"))
		},
		Build: func(m *model.Model, o Options) filter.Filter {
			return ensemble.New(m, ensemble.Config{Members: o.count("members")})
		},
	}}
}
