package record

import "math"

// The columns of an opening, which has a row for each step at which a prior could still be vague.
const (
	OpeningTerm  = iota // of the loglik
	OpeningVague        // 1 or 0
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
