package record

import "math"

// The columns of an opening, which has a row for each step at which a prior could still be vague. Before those
// come two that sum up the later ones: their vague terms, and minus the usual terms that could stand in for them.
const (
	OpeningTerm  = iota // of the loglik
	OpeningVague        // how many of its steps are
	OpeningColumns
)

const (
	standIn     = OpeningColumns // where the second row starts
	mostOpening = 128            // rows
	settling    = 8              // further values, by which a forecast's variance has settled
)

// Opening describes the steps with the first values of each observation, which are as many as there are states to
// pin down. It needs the trace's forecasts.
func (t *Trace) Opening() (rows []float64) {
	counts, settled := make([]int, len(t.Observations)), make([]float64, len(t.Observations))
	for f := range t.Forecasts() {
		counts[f.Row]++
		if counts[f.Row] == 1 || counts[f.Row] <= len(t.States)+settling && f.Var < settled[f.Row] {
			settled[f.Row] = f.Var
		}
	}

	late := t.lateVagueness()
	rows = append(rows, late.terms, late.count, -late.usualTerms, late.count)

	clear(counts)
	step := 0
	for f := range t.Forecasts() {
		counts[f.Row]++
		if counts[f.Row] > len(t.States) {
			continue
		}
		if int(f.Step) > step && len(rows) == mostOpening*OpeningColumns {
			break
		}
		if int(f.Step) > step {
			step = int(f.Step)
			rows = append(rows, t.logLikTerm(step), 0)
		}
		if f.isVague(settled[f.Row]) {
			rows[len(rows)-OpeningColumns+OpeningVague] = 1
		}
	}
	return rows
}

// A vagueness sums up some vague forecasts. One of variance F adds −½·log F to the loglik, where the usual variance F₀
// would add about −½·log F₀ − ½.
type vagueness struct{ count, terms, usualTerms float64 }

func (v *vagueness) add(other vagueness) {
	v.count += other.count
	v.terms += other.terms
	v.usualTerms += other.usualTerms
}

// lateVagueness finds where a vague prior acts after the start: at a reset, or on a state that an input switches on.
func (t *Trace) lateVagueness() (sum vagueness) {
	type history struct {
		count int
		usual float64 // the variance before the current run of vague forecasts
		run   vagueness
	}
	all := make([]history, len(t.Observations))
	for f := range t.Forecasts() {
		h := &all[f.Row]
		h.count++
		if math.IsInf(f.Var, 1) { // a diffuse prior adds no log F
			continue
		}
		vague := f.Var > 1e4*h.usual && h.usual > 0 && math.Abs(f.Value-f.Mean) < 0.1*math.Sqrt(f.Var)
		if vague && h.count > len(t.States) {
			h.run.add(vagueness{1, -0.5 * math.Log(f.Var), -0.5*math.Log(h.usual) - 0.5})
			continue
		}
		if int(h.run.count) <= len(t.States) { // a longer run pins nothing down
			sum.add(h.run)
		}
		h.usual, h.run = f.Var, vagueness{}
	}
	return sum
}

func (t *Trace) logLikTerm(k int) float64 {
	if k == 1 {
		return t.LogLik[0]
	}
	return t.LogLik[k-1] - t.LogLik[k-2]
}

// isVague reports whether a forecast is far wider than later ones and, unless absurdly so, than its error calls for.
func (f Forecast) isVague(settled float64) bool {
	if math.IsInf(f.Var, 1) {
		return true
	}
	needless := math.Abs(f.Value-f.Mean) < 0.5*math.Sqrt(f.Var)
	return f.Var > 1e4*settled || f.Var > 100*settled && needless
}
