package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/kalman/unrolled"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A generalStep takes one step of one lane by the general recursion, from one record of the unrolled step to the next.
// In between it keeps only what is diffuse, which a record has no rows for.
type generalStep struct {
	*kalman
	lane   *model.OneLane
	driver filter.Filter
	code   *unrolled.Code
	steps  filter.Steps
	rest   linalg.Matrix

	diffuseIn []linalg.Matrix // by lane; empty unless the prior is diffuse
}

func newGeneralStep(m *model.Evaluator, o filter.Options, newRule ruleFor, code *unrolled.Code) *generalStep {
	lane := m.OneLane()
	recursion, states := newRecursion(lane.Evaluator, o, newRule)
	if code.Back != nil {
		states.history = &history{most: 1, inflation: o.Real(filter.InflationOption)}
	}
	driver := filter.NewDriver(lane.Evaluator, o, recursion, nil)
	return &generalStep{kalman: states, lane: lane, driver: driver, code: code}
}

// start makes room for some lanes.
func (g *generalStep) start(lanes int) {
	if g.model.DiffuseRows != nil {
		g.diffuseIn = linalg.Sized(g.diffuseIn, lanes)
	}
}

func (g *generalStep) isDiffuseIn(lane int) bool {
	return g.diffuseIn != nil && g.diffuseIn[lane].Cols > 0
}

// shareDiffuse gives every lane what is diffuse in the latest.
func (g *generalStep) shareDiffuse() {
	for lane := range g.diffuseIn {
		g.diffuseIn[lane].Clone(&g.diffuse)
	}
}

// store puts the belief in a lane.
func (g *generalStep) store(record *linalg.Matrix, lane int) {
	g.triangularise(&g.gaussian)
	g.code.Gaussian.Set(record, lane, g.mean, &g.root)
	if g.diffuseIn != nil {
		g.diffuseIn[lane].Clone(&g.diffuse)
	}
}

func (g *generalStep) setPrior(record *linalg.Matrix, lane int, guess []float64) error {
	g.lane.Take(lane)
	if g.history != nil {
		g.history.open = false
	}
	if err := g.SetPrior(guess); err != nil {
		return err
	}
	g.store(record, lane)
	return nil
}

func (g *generalStep) take(steps *filter.Steps, lane int, before, record *linalg.Matrix) (filter.Events, error) {
	g.lane.Take(lane)
	g.load(before, lane)
	g.steps = *steps
	g.steps.Y = steps.Y.Columns(lane, lane+1)
	if _, err := g.driver.Step(&g.steps); err != nil {
		return g.posterior.Events, err
	}
	g.store(record, lane)

	code, p := g.code, &g.posterior
	code.Var.Set(record, lane, p.Var)
	record.Set(code.LogLik, lane, p.LogLik)
	code.ForecastMean.Set(record, lane, p.ForecastMean)
	code.ForecastVar.Set(record, lane, p.ForecastVar)
	if g.history != nil {
		g.storeLink(before, record, lane)
	}
	return p.Events, nil
}

func (g *generalStep) load(record *linalg.Matrix, lane int) {
	code, n := g.code, g.model.Size
	g.resize(n, n)
	code.Mean.Get(g.mean, record, lane)
	code.Root(&g.root, record, lane)
	if g.isDiffuseIn(lane) {
		g.diffuse.Clone(&g.diffuseIn[lane])
	}
	g.posterior.LogLik, g.posterior.Events = record.At(code.LogLik, lane), filter.Events{}
	g.certainty.Start()

	if h := g.history; h != nil {
		h.count, h.inflated = 1, code.Shared.Count > 0 && record.At(code.Shared.First, lane) != 1
		h.latest.set(&g.gaussian)
		h.begin()
	}
}

// storeLink turns the history's link, which is between standard normal z, into one between u = √D·z.
func (g *generalStep) storeLink(before, record *linalg.Matrix, lane int) {
	code, h, n := g.code, g.history, g.model.Size
	h.count++
	h.close(&g.gaussian)
	if code.Shared.Count > 0 {
		shared := 1.0
		if h.inflated {
			shared /= h.inflation
		}
		record.Set(code.Shared.First, lane, shared)
	}

	tie := &h.at(1).tie
	for i := range n {
		sd := math.Sqrt(before.At(code.D.First+i, lane))
		tie.mean[i] *= sd
		vec.Scale(tie.root.Row(i), sd, tie.root.Row(i))
	}
	slopes, own := tie.root.Columns(0, n), tie.root.Columns(n, tie.root.Cols)
	g.factors.Triangularise(&g.rest, &own, nil)

	link := code.LinkRows.In(record)
	code.Link.Mean.Set(&link, lane, h.latest.mean)
	code.Link.L.Set(&link, lane, &h.latest.root, &g.root)
	code.Link.SetT(&link, lane, &slopes, &g.root)
	code.Link.Rest.Set(&link, lane, tie.mean, &g.rest)
}
