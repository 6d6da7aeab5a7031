package conformance_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"gonum.org/v1/gonum/interp"

	"github.com/filterbench/filterbench/internal/filter"
)

// The independent answers know only rings and functions, so these features rewrite the scenario's text.

var tableFeatures = []feature{
	{name: "table in the move", is: filter.Tables | filter.Nonlinear, sets: "tables", edit: func(p *problem) {
		p.a().formula += " + curve(sin(a))"
		p.rewrites = append(p.rewrites, addTables)
	}},
	{name: "table in the observation", is: filter.Tables | filter.Nonlinear, sets: "tables", edit: func(p *problem) {
		p.z().formula += " + hill(sin(a))"
		p.rewrites = append(p.rewrites, addTables)
	}},
	{name: "table of time", is: filter.Tables, sets: "tables", edit: func(p *problem) {
		p.a().formula += " + curve(0.6*k - 1.3)"
		p.rewrites = append(p.rewrites, addTables)
	}},
}

func addTables(text string) string {
	return strings.ReplaceAll(text, "hill(sin(a))", "surface(sin(a), 0.5*sin(a))") + tables
}

// The first table is written out, and the second looked up. The curve bends little, since a Gaussian filter's answer
// jumps as its mean crosses a knot.
const tables = `[tables]
curve = { x = [-0.9, -0.45, 0.93], y = [0.25, 0.05, -0.3] }
surface = { x = [-1, 1], y = [1, -1], z = [[0.1, 0.9], [0.6, -0.5]] }
`

func init() {
	var curve interp.PiecewiseLinear
	must(0, curve.Fit([]float64{-0.9, -0.45, 0.93}, []float64{0.25, 0.05, -0.3}))
	functions["curve"] = func(x float64) float64 {
		if math.IsNaN(x) {
			return x
		}
		return curve.Predict(x)
	}
	functions["hill"] = func(x float64) float64 {
		east, north := (x+1)/2, (0.5*x+1)/2
		return north*(0.1+0.8*east) + (1-north)*(0.6-1.1*east)
	}
}

var arrayFeatures = []feature{
	{name: "matrices", is: filter.Arrays, sets: "indices", includes: "rings", edit: (*problem).useMatrices},
	{name: "fields", is: filter.Fields, sets: "indices", includes: "rings", edit: (*problem).makeFields},
}

// useMatrices adds terms that the scenario writes with a list, a matrix and a sum. It also gives the last element of
// each ring its formula, and spoils the ring's own there.
func (p *problem) useMatrices() {
	p.makeRings()
	p.z().formula += " + (0.25 - 0.125*i)"
	if len(p.states) > 1 {
		p.states[1].formula += " + (0.125*i*b[0] - 0.25*b[2])"
		p.a().formula += " + 0.1*(b[0] + b[1] + b[2])"
	}
	spelling := strings.NewReplacer(
		"[params]\n", "[params]\nshift = [0.25, \"shift[0]/2\"]\nM = [[0, 0, -0.25], [0.125, 0, -0.25], [0.25, 0, -0.25]]\n",
		"(0.25 - 0.125*i)", "shift[i]",
		"(0.125*i*b[0] - 0.25*b[2])", "M @ b",
		"(b[0] + b[1] + b[2])", "sum(b[j] for j in range(3))")
	p.rewrites = append(p.rewrites, spelling.Replace, func(text string) string {
		for _, c := range []struct {
			key  string
			last int
		}{{"b", 2}, {"z", 1}} {
			line := regexp.MustCompile(`(?m)^(next|rate|observe)\.` + c.key + ` = "(.*)"$`)
			spoilt := fmt.Sprintf(`$1.%s = "$2 + 5*(i == %d)"`+"\n"+`$1."%[1]s[%[2]d]" = "$2"`, c.key, c.last)
			if !wholeCall.MatchString(line.FindString(text)) { // which must be the whole formula
				text = line.ReplaceAllString(text, spoilt)
			}
		}
		return text
	})
}

var (
	ringDeclared = regexp.MustCompile(`"(w?[bz])\[(\d)\]"([,\]])`)
	ringIndexed  = regexp.MustCompile(`\b(w?[bz])\[([^\],]*)\]`)
	wholeCall    = regexp.MustCompile(`^observe.* "(Normal|NegativeBinomial)\(`)
	ringPlace    = regexp.MustCompile(`\bi\b`)
)

// makeFields makes each ring a field of one row, so that all depends on the second index.
func (p *problem) makeFields() {
	p.makeRings()
	for _, c := range components(append(p.states[:len(p.states):len(p.states)], p.observations...)) {
		c.field = c.ring > 0
	}
	p.rewrites = append(p.rewrites, func(text string) string {
		text = ringDeclared.ReplaceAllString(text, `"$1[1, $2]"$3`)
		return ringPlace.ReplaceAllString(ringIndexed.ReplaceAllString(text, "$1[0, $2]"), "j")
	})
}

func (p *problem) rewritten(text string) string {
	for _, rewrite := range p.rewrites {
		text = rewrite(text)
	}
	return text
}
