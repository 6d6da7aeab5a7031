package conformance_test

import (
	"fmt"
	"maps"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
)

// priorFeatures meet those that leave the prior as the independent answer has it: a stationary one in closed form, and
// a diffuse one as a vast one. Other models are in the catalogue's tests.
var priorFeatures = []feature{
	{name: "stationary", is: filter.Stationary, edit: (*problem).startStationary,
		only: "^(missing|ahead|first guess|prior at|diffuse|reset|estimate|drift|max_var|forgetting|inflation|clip|" +
			"smooth|lag|(nonlinear|correlated|exact|named) observation)"},
	{name: "diffuse", is: filter.Diffuse, edit: (*problem).startDiffuse,
		only: "^(missing|inputs|time in|uneven|ahead|prior at|rate|stationary|reset|estimate|drift|max_var|forgetting|" +
			"inflation|clip|smooth|lag|rings|noise with|one noise|a st.* without|(correlated|named|laplace) (proc|obs))"},
}

// startStationary makes the last state an autoregression about p, which starts as it goes on.
func (p *problem) startStationary() {
	last := p.states[len(p.states)-1]
	last.formula = "0.3*(p - " + last.name + ")"
	last.start = spread{"p", last.noise.sd + "/sqrt(0.51)"}
	last.prior = "stationary"
}

// vast is the sd that stands for an infinite one. Its square balances rounding against what it leaves of the limit.
const vast = 3000

func (p *problem) startDiffuse() {
	p.a().start.sd = fmt.Sprint(vast)
	p.a().prior = "diffuse"
}

// asDiffuse takes a vast prior out of an answer. Where it made a forecast vast, the likelihood had a factor 1/vast.
func (a answer) asDiffuse() {
	isVast := func(kind kind, q quantity) bool { return a[quantity{kind, q.step, q.of}] > vast }
	settling, unsettled := map[int]bool{}, map[quantity]bool{}
	for q := range a {
		if isForecast(q) && isVast(forecastVar, q) {
			settling[q.step], unsettled[q] = true, true
		} else if !isForecast(q) && isVast(stateVar, q) {
			unsettled[q] = true
		}
	}
	maps.DeleteFunc(a, func(q quantity, _ float64) bool { return unsettled[q] })
	for q := range a {
		for step := range settling {
			if q.kind == logLikelihood && q.step >= step {
				a[q] += math.Log(vast)
			}
		}
	}
}
