package reduce

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/store"
)

// dataFields are a table's columns after the keys, in a run on data.
func dataFields(name string, data *work.Data) []table.Field {
	ints := table.Ints
	floats := table.Floats
	texts := table.Texts
	switch name {
	case "summary":
		return slices.Concat(floats("loglik"), ints("observed", "steps", "groups", "failed"), eventFields,
			texts("first_failure"))
	case "states":
		return slices.Concat(texts("group", "state"), floats("final_mean", "final_sd", "final_lower", "final_upper"),
			floats("loglik"), texts("failure"), ints("failure_step"))
	case "observations":
		return slices.Concat(texts("observation"), ints("observed"),
			floats("forecast_rmse", "forecast_bias", "forecast_coverage"))
	case "best":
		return slices.Concat(texts("metric"), ints("candidates"), floats("loglik"), ints("observed"))
	case "estimates":
		return slices.Concat(stepFields("state", data), estimateFields)
	case "forecasts":
		return slices.Concat(stepFields("observation", data), floats("value", "mean", "var"))
	}
	return nil
}

// A dataReducer makes the tables of a run on data.
type dataReducer struct {
	study   *study.Study
	tables  builders
	reader  *store.Reader
	leaders map[contest]*likeliest
	order   []*likeliest
}

// A contest is among one label's settings on the same data.
type contest struct{ data, label string }

// likeliest is the setting of greatest likelihood so far.
type likeliest struct {
	keys                 []any
	logLik               float64
	observed, candidates int
}

// A fit adds up the groups of a cell and variant.
type fit struct {
	keys                            []any
	burnIn                          int // steps whose forecasts are not scored
	groups, failed, steps, observed int
	logLik                          float64
	events                          filter.Events
	firstFailure                    string
	observations                    []string
	tallies                         []float64 // as in a pass
	candidate                       *record.Candidate
	scores                          groupScores
}

// reducePasses leaves out a variant that still lacks a group in a cell: its likelihood could not be compared.
func reducePasses(ctx context.Context, s *study.Study, saved *store.Store, keys keyColumns, tables builders,
	rankings *record.Rankings) error {
	r := &dataReducer{study: s, tables: tables, reader: saved.NewReader(), leaders: map[contest]*likeliest{}}
	for i := range s.Cells() {
		cell, standing := s.Cell(i), saved.Standing(i)
		for v, variant := range s.Variants {
			if store.Count(standing.Entries[v]) < standing.Goal {
				continue
			}
			f := &fit{keys: keys.of(cell, variant), burnIn: cell.BurnIn(), candidate: &record.Candidate{}}
			if err := r.gather(ctx, f, standing.Entries[v]); err != nil {
				return err
			}
			r.writeFit(f)
			r.consider(contest{data: work.DataValues(cell), label: variant.Label}, f)
			f.candidate.Cell, f.candidate.Variant, f.candidate.LogLik = i, variant, f.logLik
			rankings.Add(work.DataValues(cell), f.candidate)
		}
	}
	r.writeBest()
	return nil
}

// gather goes through a variant's groups.
func (r *dataReducer) gather(ctx context.Context, f *fit, entries []store.Entry) error {
	for _, entry := range entries {
		arrays, err := r.reader.Arrays(entry)
		if err != nil {
			return err
		}
		passes, err := record.Passes(arrays, entry.Span)
		if err != nil {
			return err
		}

		for i := range passes {
			p := &passes[i]
			f.add(p)
			if b := r.tables["states"]; b != nil {
				r.writeFinalStates(b, f.keys, p)
			}
			if b := r.tables["estimates"]; b != nil {
				writeEstimates(b, f.keys, p)
			}
			if b := r.tables["forecasts"]; b != nil {
				writeForecasts(b, f.keys, p)
			}
		}
		if err := cmp.Or(r.tables.err(), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (f *fit) add(p *record.Pass) {
	if f.groups == 0 {
		f.observations = p.Observations
		f.tallies = make([]float64, len(p.Observations)*record.TallyColumns)
	}
	f.groups++
	f.steps += p.Steps
	f.observed += p.Observed
	f.events.Add(p.Events)

	if p.Failure != "" {
		f.failed++
	}
	if p.Failure != "" && f.firstFailure == "" {
		f.firstFailure = fmt.Sprintf("step %d: %s", p.Step, p.Failure)
		if p.Group != "" {
			f.firstFailure = fmt.Sprintf("group %s, %s", p.Group, f.firstFailure)
		}
	}
	if !p.Fitted() { // a sum that leaves a group out could not be compared with any other
		f.logLik = math.NaN()
		return
	}

	f.logLik += p.LogLik
	f.candidate.AddOpening(p.Opening)
	f.scores.add(p)
	// A pass has either its forecasts or their tallies.
	for forecast := range slices.Chunk(p.Forecasts, record.ForecastColumns) {
		record.Tally(f.tallies, forecast, f.burnIn)
	}
	for i, sum := range p.Tallies {
		f.tallies[i] += sum
	}
}

func (r *dataReducer) writeFinalStates(b *table.Builder, keys []any, p *record.Pass) {
	for row, name := range p.States {
		e := p.Final[row*record.EstimateColumns:]
		b.Values(keys...)
		b.Text(p.Group)
		b.Text(name)
		b.Float(e[record.EstimateMean], math.Sqrt(e[record.EstimateVar]))
		b.Float(e[record.EstimateLower], e[record.EstimateUpper], p.LogLik)
		writeFailure(b, &p.Incident)
		if r.study.Data.HasTruth() {
			writeStateScores(b, p, row)
		}
	}
}

func (r *dataReducer) writeFit(f *fit) {
	if b := r.tables["summary"]; b != nil {
		b.Values(f.keys...)
		b.Values(f.logLik, f.observed, f.steps, f.groups, f.failed)
		writeEvents(b, f.events)
		b.Text(f.firstFailure)
		if r.study.Data.HasTruth() {
			f.scores.write(b, &r.study.Score)
		}
	}

	b := r.tables["observations"]
	if b == nil {
		return
	}
	for row, name := range f.observations {
		t := f.tallies[row*record.TallyColumns:]
		scored := t[record.TallyScored]
		b.Values(f.keys...)
		b.Values(name, int(t[record.TallyObserved]))
		b.Float(math.Sqrt(t[record.TallyErrorSquared] / scored))
		b.Float(t[record.TallyError]/scored, t[record.TallyCovered]/scored)
	}
}

func (r *dataReducer) consider(c contest, f *fit) {
	leader := r.leaders[c]
	if leader == nil {
		leader = &likeliest{logLik: math.Inf(-1)}
		r.leaders[c] = leader
		r.order = append(r.order, leader)
	}
	leader.candidates++
	if study.LogLik.Beats(f.logLik, leader.logLik, 0, 0) {
		*leader = likeliest{keys: f.keys, logLik: f.logLik, observed: f.observed, candidates: leader.candidates}
	}
}

func (r *dataReducer) writeBest() {
	b := r.tables["best"]
	for _, leader := range r.order {
		if b != nil && leader.keys != nil {
			b.Values(leader.keys...)
			b.Values("loglik", leader.candidates, leader.logLik, leader.observed)
		}
	}
}
