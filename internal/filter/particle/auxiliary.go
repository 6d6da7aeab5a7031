package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// auxiliary is ASIR (Pitt and Shephard 1999): parents are chosen by w·p(y | μ), where μ looks one step
// ahead, and their children weigh p(y | x)/p(y | μ).
type auxiliary struct {
	*engine
	ahead []float64 // log p(y | μ)
}

func (e *auxiliary) propose(step *filter.Step) (float64, error) {
	if e.Threshold == 0 {
		return bootstrap{e.engine}.propose(step)
	}
	if err := e.lookAhead(step); err != nil {
		return 0, err
	}
	firstStage := e.chooseParents()
	constant, err := bootstrap{e.engine}.propose(step)
	return firstStage + constant, err
}

// chooseParents resamples by the look-ahead if the weights need it, and returns the constant that they lose.
func (e *auxiliary) chooseParents() (constant float64) {
	if !vec.Finite(e.ahead) {
		e.coverBlindSpots()
	}
	vec.Shift(e.ahead, -vec.Largest(e.ahead), e.ahead)
	// No parent is shut out for good, and taking these terms out of a log weight again costs no precision.
	vec.Binary(vec.Max, e.ahead, e.ahead, []float64{-1e4})
	vec.Binary(vec.Add, e.logW, e.logW, e.ahead)
	if !e.degenerate(e.normalise()) {
		vec.Binary(vec.Sub, e.logW, e.logW, e.ahead)
		return 0
	}
	constant = e.top + math.Log(e.sum/float64(e.Particles))
	vec.Gather(e.logW, e.ahead, e.resample())
	vec.Scale(e.logW, -1, e.logW)
	return constant
}

func (e *auxiliary) lookAhead(step *filter.Step) (err error) {
	clear(e.ahead)
	for from, to := range e.chunks {
		if e.Proposal == AuxiliarySample {
			err = e.move(from, to)
		} else {
			x, moved := e.lanes(from, to)
			e.model.Process.Evaluate(moved, x, nil)
		}
		if err == nil {
			_, err = e.weigh(e.ahead, step, from, to)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// coverBlindSpots gives the mean likelihood to parents whose look-ahead cannot explain the
// observation. Their children still might, so leaving them out would bias the filter.
func (e *auxiliary) coverBlindSpots() {
	for lane, v := range e.ahead {
		if v-v != 0 {
			e.ahead[lane] = math.Inf(-1)
		}
	}
	mean := 0.0
	if top := vec.Largest(e.ahead); !math.IsInf(top, -1) {
		sum, _ := vec.ExpWeights(e.w, e.ahead, top)
		mean = top + math.Log(sum/float64(e.Particles))
	}
	for lane, v := range e.ahead {
		if math.IsInf(v, -1) {
			e.ahead[lane] = mean
		}
	}
}
