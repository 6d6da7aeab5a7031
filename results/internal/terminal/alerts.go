package terminal

import (
	"fmt"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/table"
)

// Alerts collects from a summary what went wrong, by variant.
type Alerts struct {
	variants []string
	totals   map[string]*trouble
	onData   bool
}

type trouble struct {
	failed int
	first  string
	events filter.Events
}

// Add is a Sink for the summary.
func (a *Alerts) Add(batch *table.Table) error {
	columns := map[string]*table.Column{}
	for _, c := range batch.Columns {
		columns[c.Name] = c
	}
	a.onData = columns["groups"] != nil
	for i := range batch.Len() {
		row := trouble{failed: int(columns["failed"].Ints[i])}
		for e, kind := range filter.EventKinds {
			if column := columns[kind.Column]; column != nil { // an earlier release has fewer
				row.events[e] = int(column.Ints[i])
			}
		}
		if row == (trouble{}) {
			continue
		}
		name := columns["variant"].Texts[i]
		if a.totals[name] == nil {
			if a.totals == nil {
				a.totals = map[string]*trouble{}
			}
			a.variants = append(a.variants, name)
			a.totals[name] = &trouble{}
		}
		total := a.totals[name]
		total.failed += row.failed
		if total.first == "" && row.failed > 0 {
			total.first = fmt.Sprintf("cell %d, %s", columns["cell"].Ints[i], columns["first_failure"].Texts[i])
		}
		total.events.Add(row.events)
	}
	return nil
}

// Messages are the warnings, for the first few variants that have any.
func (a *Alerts) Messages() (messages []string) {
	const most = 10
	for _, name := range a.variants[:min(len(a.variants), most)] {
		total, prefix := a.totals[name], problem.Printable(name)+": "
		if total.failed > 0 && a.onData {
			messages = append(messages, fmt.Sprintf(
				"%sit failed on %s series, and its estimates stop there; the first is %s",
				prefix, display.Count(total.failed, ""), problem.Printable(total.first)))
		} else if total.failed > 0 {
			messages = append(messages, fmt.Sprintf("%s%s failed, which its scores leave out; the first is %s",
				prefix, display.Count(total.failed, "replicate"), problem.Printable(total.first)))
		}
		for e, kind := range filter.EventKinds {
			if total.events[e] > 0 && !kind.Largest {
				count := display.Count(total.events[e], kind.Thing)
				messages = append(messages, prefix+fmt.Sprintf(kind.Warning, count))
			}
		}
	}
	if len(a.variants) > most {
		messages = append(messages, fmt.Sprintf("%s more had failures or events; the summary table counts them",
			display.Count(len(a.variants)-most, "variant")))
	}
	return append(messages, a.largest()...)
}

// largest tells of each event that has one remedy for all variants, as the worst of them needs it.
func (a *Alerts) largest() (messages []string) {
	for e, kind := range filter.EventKinds {
		worst, most := "", 0
		for _, name := range a.variants {
			if count := a.totals[name].events[e]; kind.Largest && count > most {
				worst, most = name, count
			}
		}
		if most > 0 {
			warning := fmt.Sprintf(kind.Warning, display.Count(most, kind.Thing))
			messages = append(messages, problem.Printable(worst)+": "+warning)
		}
	}
	return messages
}
