package conformance_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// An answer is all that a filter says of a problem.
type answer map[quantity]float64

// A quantity is one number of an answer.
type quantity struct {
	kind kind
	step int
	of   string // a state or an observation
}

type kind string

const (
	forecastMean  kind = "forecast mean"
	forecastVar   kind = "forecast variance"
	logLikelihood kind = "log-likelihood"
	stateMean     kind = "mean"
	stateVar      kind = "variance"
)

func (q quantity) String() string { return fmt.Sprintf("step %d, %s %s", q.step, q.of, q.kind) }

// set leaves out what does not apply.
func (a answer) set(q quantity, value float64) {
	if !math.IsNaN(value) {
		a[q] = value
	}
}

func (a answer) setEstimate(k int, name string, mean, variance float64) {
	a.set(quantity{stateMean, k, name}, mean)
	a.set(quantity{stateVar, k, name}, variance)
}

func (a answer) scale(q quantity) float64 {
	switch q.kind {
	case stateMean:
		return math.Sqrt(max(a[quantity{stateVar, q.step, q.of}], 1e-3)) // a known state may still have a random mean
	case forecastMean:
		return math.Sqrt(a[quantity{forecastVar, q.step, q.of}])
	case logLikelihood:
		return 2
	}
	return 2 * math.Abs(a[q])
}

// A summary is the mean of some independent answers.
type summary map[quantity]measured

// A measured value has a standard error, which is 0 if it comes from one answer. Its scale is the standard deviation
// for a mean, twice itself for a variance, and 2 for a log-likelihood; on these, Monte Carlo errors are much alike.
type measured struct{ value, se, scale float64 }

func (m measured) String() string { return fmt.Sprintf("%.8g ± %.2g", m.value, m.se) }

// summarise averages answers. An angle's values are taken within half a turn of the first.
func summarise(p *problem, answers []answer) summary {
	s := summary{}
	values := make([]float64, len(answers))
	for q, first := range answers[0] {
		if len(answers) == 1 {
			s[q] = measured{first, 0, answers[0].scale(q)}
			continue
		}
		for i, a := range answers {
			values[i] = p.difference(q, a[q], first)
		}
		mean, sd := stat.MeanStdDev(values, nil)
		s[q] = measured{first + mean, stat.StdErr(sd, float64(len(values))), answers[0].scale(q)}
	}
	return s
}

// difference is x − y, the shorter way round for an angle.
func (p *problem) difference(q quantity, x, y float64) float64 {
	if p.isAngle(q) {
		return wrap(x - y)
	}
	return x - y
}

func (p *problem) isAngle(q quantity) bool {
	name, _, _ := strings.Cut(q.of, "[")
	named := func(v *variable) bool { return v.angle && v.name == name }
	return q.kind == stateMean && slices.ContainsFunc(p.states, named) ||
		q.kind == forecastMean && slices.ContainsFunc(p.observations, named)
}

// An effort is how hard a random answer is worked out. An entry that is in doubt is tried again with the next, so the
// first can be cheap and its limit tight. Only the last can fail an entry, and there a true one misses by chance less
// than once in a thousand times.
type effort struct {
	points, seeds int
	limit         float64 // in standard errors
}

var efforts = []effort{{400, 12, 4}, {1600, 16, 4}, {6400, 24, 4.5}, {25600, 32, 5}}

// A rigour is how sharp a comparison must be.
type rigour struct {
	efforts  []effort
	coarsest float64 // the largest standard error, as a share of a quantity's scale
}

// rigourFor is less for more features, since those columns are many, and what goes wrong in them alone is seldom
// subtle.
func rigourFor(features int) rigour {
	switch {
	case features == 2 || testing.Short():
		return rigour{efforts, 0.07}
	case features == 1 && !*every:
		return rigour{efforts, 0.05}
	}
	return rigour{efforts[1:], 0.03}
}

// rounding is the error of the independent answers' numerical derivatives. The problems' numbers are near 1.
const rounding = 1e-7

// misses describes the quantities of want that got lacks, or has beyond an effort's limit and some slack.
func misses(p *problem, got, want summary, e effort, slack float64) (all []string) {
	for q, w := range want {
		g, given := got[q]
		tolerance := e.limit*math.Hypot(g.se, w.se) + slack*max(w.scale, 0.1) + rounding
		if !given || !(math.Abs(p.difference(q, g.value, w.value)) <= tolerance) {
			all = append(all, fmt.Sprintf("%v: got %v, want %v", q, g, w))
		}
	}
	return all
}

// vague describes the quantities whose standard errors are more than a share of their scales, so that a comparison
// would have too little power.
func vague(got, want summary, coarsest float64) (all []string) {
	for q := range want {
		if se := math.Hypot(got[q].se, want[q].se); se > coarsest*want[q].scale+rounding {
			all = append(all, fmt.Sprintf("%v: %v and %v are too vague to compare", q, got[q], want[q]))
		}
	}
	return all
}

// distinct reports whether two answers differ beyond an effort's limit.
func distinct(p *problem, a, b summary, e effort) bool {
	return misses(p, a, b, e, 0) != nil || misses(p, b, a, e, 0) != nil
}

// firstFew joins the start of a list of complaints.
func firstFew(complaints []string) string {
	const most = 6
	slices.Sort(complaints)
	if len(complaints) > most {
		complaints = append(complaints[:most:most], fmt.Sprintf("and %d more", len(complaints)-most))
	}
	return strings.Join(complaints, "\n")
}
