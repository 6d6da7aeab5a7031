package record

import "math"

// The columns of an opening, which has a row for each step at which a prior could still be vague. Before those
// comes one for all later steps.
const (
	OpeningTerm  = iota // of the loglik
	OpeningVague        // positive if so
	OpeningColumns
)

const (
	mostOpening = 128 // rows
	settling    = 8   // further values, by which a forecast's variance has settled
)

// Opening describes the steps with the first values of each observation, which are as many as there are states to
// pin down. It needs the trace's forecasts.
func (t *Trace) Opening() (rows []float64) {
	forecasts := t.Forecasts
	counts, settled := make([]int, len(t.Observations)), make([]float64, len(t.Observations))
	for _, f := range forecasts {
		counts[f.Row]++
		if counts[f.Row] == 1 || counts[f.Row] <= len(t.States)+settling && f.Var < settled[f.Row] {
			settled[f.Row] = f.Var
		}
	}

	late := t.lateVagueness()
	rows = append(rows, late, math.Abs(late))

	clear(counts)
	step := 0
	for _, f := range forecasts {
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

// lateVagueness is what the loglik loses where a vague prior acts after the opening: at a reset, or on a state that an
// input switches on. There a forecast's variance F is far above those around it, F₀, and costs ½·log(F/F₀) − ½.
func (t *Trace) lateVagueness() (sum float64) {
	type history struct {
		count  int
		usual  float64 // the variance before the current run of vague forecasts
		run    int
		excess float64 // of that run
	}
	all := make([]history, len(t.Observations))
	for _, f := range t.Forecasts {
		h := &all[f.Row]
		h.count++
		vague := f.Var > 1e4*h.usual && h.usual > 0 && math.Abs(f.Value-f.Mean) < 0.1*math.Sqrt(f.Var)
		if vague && h.count > len(t.States) {
			h.run++
			h.excess += 0.5 - 0.5*math.Log(f.Var/h.usual)
			continue
		}
		if h.run <= len(t.States) { // a longer run pins nothing down
			sum += h.excess
		}
		h.usual, h.run, h.excess = f.Var, 0, 0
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
	needless := math.Abs(f.Value-f.Mean) < 0.5*math.Sqrt(f.Var)
	return f.Var > 1e4*settled || f.Var > 100*settled && needless
}
