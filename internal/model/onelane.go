package model

// A OneLane evaluator stands for each lane of another in turn, for code that has one value of each param.
type OneLane struct {
	*Evaluator
	all           *Evaluator
	values        []float64
	lane, version int // that it has taken
}

// OneLane is the evaluator itself, unless some params may differ from lane to lane.
func (m *Evaluator) OneLane() *OneLane {
	one := &OneLane{Evaluator: m, all: m}
	if m.signature.perLane > 0 {
		one.Evaluator, _ = m.NewEvaluator(nil)
	}
	return one
}

// Take follows the step and the params of a lane. Noise that those make invalid says so when it is used.
func (one *OneLane) Take(lane int) {
	all := one.all
	if one.Evaluator == all {
		return
	}
	copy(one.scalars, all.scalars)
	one.Process.fitSubsteps()
	copy(one.Prior.scalars, all.Prior.scalars)
	if one.lane == lane && one.version == all.params.Version() {
		return
	}
	one.lane, one.version = lane, all.params.Version()
	one.values = all.params.InLane(one.values, lane)
	_ = one.setParams(one.values, nil)
}
