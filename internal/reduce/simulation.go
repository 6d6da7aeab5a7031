package reduce

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/replicate"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// Simulation sends one replicate's trajectory to sink, under the columns that the study's [data] reads.
func Simulation(cell *study.Cell, number int, sink table.Sink, warn func(string)) error {
	t := replicate.NewReplay(cell, number)
	if t.Failure != nil {
		return fmt.Errorf("step %d: %w", t.Failure.Step, t.Failure.Cause)
	}
	plan, world := cell.Study, t.World
	names := world.Model.ObservationNames()
	for _, input := range plan.Model.Inputs {
		names = append(names, input.Name)
	}
	columns, time, group := plan.Data.Header(names)
	var formulas []string
	for i, column := range columns {
		if column == "" {
			formulas = append(formulas, "data.columns."+names[i])
		}
	}
	if time == "" {
		formulas = append(formulas, "data.time")
	}
	if formulas != nil { // the model's own names, then, which a plain [data] reads
		columns, time = names, "time"
	}
	// A column of the tool's own gives way to a user's of the same name.
	var fields []table.Field
	free := func(name string) string {
		for slices.ContainsFunc(slices.Concat(columns, []string{group}), func(taken string) bool { return strings.EqualFold(taken, name) }) {
			name += "_"
		}
		return name
	}
	if time = free(time); strings.EqualFold(time, "step") {
		fields = ints(free("k"))
	} else {
		fields = ints(free("step"))
	}
	if formulas != nil {
		warn(fmt.Sprintf("%s: a formula cannot be undone, so to filter this output add --set 'data={time=%q}'", strings.Join(formulas, ", "), time))
	}
	if fields = slices.Concat(fields, floats(time), floats(columns...)); group != "" {
		fields = append(fields, texts(group)...)
	}
	for row := range world.Model.Own {
		fields = append(fields, floats(free("true_"+world.Model.StateName(row)))...)
	}
	fields = append(fields, fieldsOf(table.Float, "true_", plan.Estimated()...)...)
	b := table.NewBuilder(fields, sink)
	for i, step := range t.Steps {
		b.Values(step.K, step.T)
		b.Float(step.Y...)
		if b.Float(step.Inputs...); group != "" {
			b.Text(fmt.Sprint(number))
		}
		b.Float(t.Truth.Row(i)...)
	}
	return b.Close()
}
