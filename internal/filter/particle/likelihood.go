package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// likelihood is the likelihood particle filter, for one state. It draws s = y − v until s has J > 0
// preimages, which happens with probability α, and takes one of them. The density of that proposal is
//
//	q(x) = p_v(y − h(x))·|h′(x)|/(J·α).
type likelihood struct {
	*engine
	noise, preimages, slopes linalg.Matrix
	work                     []float64
	counts                   []int // of each candidate's preimages
	anchor, state            [1]int
}

// A pilot must find pilotHits values with a preimage in pilotDraws. Otherwise rejection would take
// too long, and the step is a bootstrap one. The pilot is thrown away, so the choice adds no bias.
const pilotHits, pilotDraws, batch = 4, 4096, 48

func (e *likelihood) propose(step *filter.Step) (constant float64, err error) {
	process, observation := e.model.Process, e.model.Observation
	e.anchor[0] = e.model.Preimages.Observation
	y := step.Y[e.anchor[0]]
	if err := observation.Noise.Prepare(&e.x); err != nil {
		return 0, err
	}
	if y != y || !e.feasible(y) {
		return bootstrap{e.engine}.propose(step)
	}
	logAcceptance := e.draw(y)
	target := linalg.Column(step.Y)
	for from, to := range e.chunks {
		x, moved, logW := e.x.Columns(from, to), e.moved.Columns(from, to), e.logW[from:to]
		if err = process.Condition(e.predicted.Resize(1, to-from), &x); err != nil {
			break
		}
		constant = process.AddLogDensity(logW, &e.predicted, &moved, e.state[:])
		if len(step.Observed) > 1 { // with the anchor alone, p(y | x) and p_v cancel
			all, _ := e.weigh(e.logW, step, from, to)
			e.work = linalg.Sized(e.work, to-from)
			clear(e.work)
			constant += all - observation.AddLogDensity(e.work, &e.predicted, &target, e.anchor[:])
			vec.Binary(vec.Sub, logW, logW, e.work)
		}
		for entry, row := range observation.LaneSlopes(&e.slopes, &moved).Row {
			if slope := e.slopes.Row(entry); int(row) == e.anchor[0] {
				vec.Unary(vec.Abs, slope, slope)
				vec.Unary(vec.Log, slope, slope)
				vec.Binary(vec.Sub, logW, logW, slope)
			}
		}
	}
	return constant + logAcceptance, err
}

// candidates draws values s and finds their preimages.
func (e *likelihood) candidates(y float64, count int) {
	noise := e.model.Observation.Noise
	noise.Add(e.noise.Resize(noise.Size, count).Zero(), e.rng)
	s := e.noise.Row(e.anchor[0])
	vec.Binary(vec.Sub, s, []float64{y}, s)
	e.model.Preimages.Evaluate(&e.preimages, s)
	e.counts = linalg.Sized(e.counts, count)
	clear(e.counts)
	for j := range e.preimages.Rows {
		for lane, x := range e.preimages.Row(j) {
			valid := 0 // set without a branch, which would be mispredicted half the time
			if x == x {
				valid = 1
			}
			e.counts[lane] += valid
		}
	}
}

func (e *likelihood) feasible(y float64) bool {
	for hits, draws := 0, 0; draws < pilotDraws; draws += batch {
		e.candidates(y, batch)
		for _, count := range e.counts {
			if hits += min(count, 1); hits == pilotHits {
				return true
			}
		}
	}
	return false
}

// draw fills e.moved and adds log J to the weights. It returns log α̂, where α̂ = N/(T − 1) is unbiased
// if the hit after the N needed comes at draw T.
func (e *likelihood) draw(y float64) float64 {
	moved, filled, draws := e.moved.Row(0), 0, 0
	for {
		e.candidates(y, min(max((e.Particles+1-filled)*(draws+1)/(filled+1), batch), cachedLanes)) // by the rate so far
		for lane, count := range e.counts {
			if draws++; count == 0 {
				continue
			}
			if filled == e.Particles {
				return math.Log(float64(filled) / float64(draws-1))
			}
			pick := 0
			if count > 1 {
				pick = int(e.rng.Uniform() * float64(count))
				e.logW[filled] += logOfCount(count)
			}
			for j := 0; pick >= 0; j++ {
				if moved[filled] = e.preimages.At(j, lane); moved[filled] == moved[filled] {
					pick--
				}
			}
			filled++
		}
	}
}

func logOfCount(count int) float64 {
	if count == 2 {
		return math.Ln2
	}
	return math.Log(float64(count))
}
