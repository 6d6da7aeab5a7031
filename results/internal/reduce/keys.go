package reduce

import (
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/catalog"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
)

// keyColumns are the columns that every table starts with.
type keyColumns struct {
	fields                   []table.Field
	params, assumed, options []string
}

var optionTypes = map[filter.OptionType]table.Type{
	filter.Count: table.Int, filter.Real: table.Float, filter.Choice: table.Text, filter.Flag: table.Bool,
}

func newKeyColumns(plan *study.Study) keyColumns {
	k := keyColumns{params: plan.VariedParams(false), assumed: plan.VariedParams(true), options: plan.OptionsSet()}
	k.fields = slices.Concat(table.Ints("cell"), table.Texts("case"), table.Fields(table.Float, "param_", k.params...),
		table.Fields(table.Float, "assumed_", k.assumed...), table.Texts("filter", "method", "variant"))
	for _, name := range k.options {
		k.fields = append(k.fields, table.Field{Name: name, Type: optionTypes[catalog.Option(name).Type]})
	}
	return k
}

func (k *keyColumns) of(cell *study.Cell, v *study.Variant) []any {
	view := cell.View(v)
	values := append(make([]any, 0, len(k.fields)), cell.Index, cell.Case)
	for _, name := range k.params {
		values = append(values, cell.Param(name))
	}
	for _, name := range k.assumed {
		if value, ok := view.Assumed(name); ok {
			values = append(values, value)
		} else {
			values = append(values, nil)
		}
	}
	values = append(values, v.Label, v.Method.Name, v.Name)
	for _, name := range k.options {
		values = append(values, view.Options[name])
	}
	return values
}

// IsColumn reports whether some table may have a column of this name that is not an option.
func IsColumn(name string) bool {
	for _, prefix := range []string{"param_", "assumed_", "published_"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}

	fullest := &study.Study{Precision: []study.Target{{}}}
	for m := range study.MetricCount {
		fullest.Score.Metrics = append(fullest.Score.Metrics, m)
	}
	fields := newKeyColumns(fullest).fields
	for _, tableName := range EveryTable {
		fields = slices.Concat(fields, simulationFields(fullest, tableName), recordedFields(fullest, tableName),
			dataFields(tableName, &work.Data{Dates: true}))
	}
	return slices.ContainsFunc(fields, func(f table.Field) bool { return f.Name == name })
}
