package replicate

import (
	"math"
	"time"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A batch works ahead on several replicates of a small model, one in each lane: it simulates them, and runs
// the filters that can take lanes. Every number has the bits that it would have had alone, and a lane where
// anything goes wrong is simply done again alone, so no result depends on batches.
type batch struct {
	*Runner
	most         int // lanes; 0 if the model does not suit them
	first, count int // the replicates held

	truth, y, present linalg.Matrix // a row for each step and component
	start, guesses    linalg.Matrix
	spare             linalg.Matrix
	tracked           linalg.Matrix // a row for each step
	sound             []float64     // NaN in the lanes that must be done alone
	process, noise    random.Stream
	streams           []random.Stream
	posterior         filter.Posterior
}

// laneResults are what a filter made of a batch: for each step the means, the variances and the log-likelihood.
type laneResults struct {
	filter  filter.Batch
	out     linalg.Matrix
	valid   bool
	seconds float64 // for each replicate
}

// An odd multiple of a cache line keeps a lane's values from competing for one set of the cache.
const mostLanes, leastLanes, batchFloats = 72, 4, 2 << 20

func newBatch(r *Runner) *batch {
	w := r.trajectory.world
	m := w.Model
	b := &batch{Runner: r, posterior: filter.Posterior{Mean: make([]float64, m.Own), Var: make([]float64, m.Own), ESS: math.NaN()}}
	if m.Own > model.MostInLanes || !m.Process.Noise.SameInLanes() || !m.Observation.Noise.SameInLanes() {
		return b
	}
	perStep := m.Own + 2*m.Observation.Rows
	for _, v := range r.variants {
		if v.mayBatch && v.scorer.extras == nil {
			v.filter = v.build()
			v.lanes.filter, _ = v.filter.(filter.Batch)
		}
		if v.lanes.filter != nil {
			perStep += 2*m.Own + 1
		}
	}
	b.most = min(batchFloats/(perStep*w.Steps), mostLanes)
	return b
}

// load puts a replicate in the runner's trajectory and returns its lane, or returns −1.
func (b *batch) load(replicate, end int) (lane int) {
	if replicate < b.first || replicate >= b.first+b.count {
		b.first, b.count = replicate, min(b.most, end-replicate)
		for _, v := range b.variants {
			v.lanes.valid, v.lanes.seconds = false, 0
		}
		if b.count < leastLanes {
			b.count = 0
			return -1
		} else if !b.simulate() {
			vec.Fill(b.sound, math.NaN())
		} else {
			b.filterAll()
		}
	}
	if lane = replicate - b.first; b.sound[lane] != 0 {
		return -1
	}
	b.unpack(b.trajectory, lane)
	return lane
}

func (b *batch) unpack(t *Trajectory, lane int) {
	own, tracked := t.world.Model.Own, b.tracked.Cols
	if tracked == 0 {
		column(t.Truth.Flat(), &b.truth, 0, lane)
	}
	for i := 0; tracked > 0 && i < t.Len; i++ {
		column(t.Truth.Row(i)[:own], &b.truth, i*own, lane)
		copy(t.Truth.Row(i)[own:], b.tracked.Row(i))
	}
	column(t.y.Flat(), &b.y, 0, lane)
	column(t.FirstGuess, &b.guesses, 0, lane)
	t.Simulated = t.Len
	t.lose(b.study.Seed, b.first+lane)
}

// column copies a lane of source, from a row on, to dst.
func column(dst []float64, source *linalg.Matrix, row, lane int) {
	data, at, stride := source.Data, row*source.Stride+lane, source.Stride
	for i := range dst {
		dst[i], at = data[at], at+stride
	}
}

func setColumn(dst *linalg.Matrix, lane int, values []float64) {
	for i, value := range values {
		dst.Set(i, lane, value)
	}
}

// check marks the lanes in which values are not finite.
func (b *batch) check(values *linalg.Matrix) {
	for i := range values.Rows {
		vec.AddScaled(b.sound, 0, values.Row(i))
	}
}

// simulate follows Trajectory.Simulate, and reports false if no lane could be finished.
func (b *batch) simulate() bool {
	t, m := b.trajectory, b.trajectory.world.Model
	own, rows := m.Own, m.Observation.Rows
	if !b.begin() {
		return false
	}
	b.truth.Resize(t.Len*own, b.count)
	b.y.Resize(t.Len*rows, b.count)
	b.tracked.Resize(t.Len, t.Truth.Cols-own)
	previous := b.start
	for i := range t.Steps {
		step, x, y := &t.Steps[i], b.truth.RowRange(i*own, (i+1)*own), b.y.RowRange(i*rows, (i+1)*rows)
		m.At(step.K, step.T, step.Dt, step.Inputs)
		if b.stop.Load() || m.Process.Sample(&x, &previous, &b.process) != nil || m.Observation.Sample(&y, &x, &b.noise) != nil {
			return false
		}
		if b.check(&x); t.unobserved[i] {
			vec.Fill(y.Flat(), math.NaN())
		} else {
			b.check(&y)
		}
		for _, row := range m.Observation.Space.Angles() {
			for lane, angle := range y.Row(row) {
				y.Set(row, lane, linalg.WrapAngle(angle))
			}
		}
		copy(b.tracked.Row(i), m.Tracked())
		previous = x
	}
	return true
}

func (b *batch) begin() bool {
	t, seed, m := b.trajectory, b.study.Seed, b.trajectory.world.Model
	b.sound, b.streams = linalg.Sized(b.sound, b.count), linalg.Sized(b.streams, 2*b.count)
	b.process.Lanes, b.noise.Lanes = b.streams[:b.count], b.streams[b.count:]
	clear(b.sound)
	b.start.Resize(m.Own, b.count)
	for lane := range b.count {
		b.process.Lanes[lane].Seed(seed, b.first+lane, random.TruthNoise)
		b.noise.Lanes[lane].Seed(seed, b.first+lane, random.ObservationNoise)
		if t.drawStart(&b.process.Lanes[lane]) != nil {
			b.sound[lane] = math.NaN()
		}
		setColumn(&b.start, lane, t.state.Data)
	}
	for k := 1 - t.world.SpinUp; k <= 0; k++ {
		t.enter(k)
		if b.start, b.spare = b.spare, b.start; b.stop.Load() || m.Process.Sample(b.start.Resize(m.Own, b.count), &b.spare, &b.process) != nil {
			return false
		}
		b.check(&b.start)
	}
	b.guesses.Resize(len(t.FirstGuess), b.count)
	for lane := 0; t.FirstGuess != nil && lane < b.count; lane++ {
		if column(t.state.Data, &b.start, 0, lane); t.drawGuess(seed, b.first+lane) != nil {
			b.sound[lane] = math.NaN()
		}
		setColumn(&b.guesses, lane, t.FirstGuess)
	}
	return true
}

// markLosses draws the values that Trajectory.lose will drop.
func (b *batch) markLosses() {
	t := b.trajectory
	b.present.Resize(b.y.Rows, b.count)
	for lane := range b.count {
		t.other.Seed(b.study.Seed, b.first+lane, random.Losses)
		for i := range b.y.Rows {
			b.present.Set(i, lane, float64(oneIf(t.other.Uniform() >= t.world.MissingRate)))
		}
	}
}

func (b *batch) filterAll() {
	marked := b.trajectory.world.MissingRate == 0
	for _, v := range b.variants {
		if v.lanes.filter == nil {
			continue
		} else if !marked {
			b.markLosses()
			marked = true
		}
		began := time.Now()
		v.lanes.valid = b.filterLanes(v)
		v.lanes.seconds = time.Since(began).Seconds() / float64(b.count)
	}
}

func (b *batch) filterLanes(v *variant) (valid bool) {
	defer func() { recover() }() // a panic will recur alone, and fail its own replicate
	t, rows, size := b.trajectory, len(b.trajectory.all), 2*v.model.Size+1
	v.model.Start(t.T0, t.Steps[0].Dt, t.Steps[0].Inputs, nil)
	guesses := &b.guesses
	if t.FirstGuess == nil {
		guesses = nil
	}
	err := v.lanes.filter.StartLanes(b.count, guesses)
	v.lanes.out.Resize(t.Len*size, b.count)
	var present *linalg.Matrix
	for i := 0; i < t.Len && err == nil; i++ {
		step, observed := &t.Steps[i], t.all
		out, y := v.lanes.out.RowRange(i*size, (i+1)*size), b.y.RowRange(i*rows, (i+1)*rows)
		if t.unobserved[i] {
			observed = nil
		}
		if t.world.MissingRate > 0 {
			rows := b.present.RowRange(i*rows, (i+1)*rows)
			present = &rows
		}
		v.model.At(step.K, step.T, step.Dt, step.Inputs)
		err = v.lanes.filter.StepLanes(&out, &y, present, observed)
	}
	return err == nil
}

// score gives a variant's scorer the results in a lane, and reports whether there were such and all were finite.
func (b *batch) score(v *variant, lane int) bool {
	if lane < 0 || !v.lanes.valid {
		return false
	}
	p, data, stride, at, check := &b.posterior, v.lanes.out.Data, b.count, lane, 0.0
	below := len(p.Mean) * stride
	for k := 1; k <= b.trajectory.Len; k++ {
		for i := range p.Mean {
			p.Mean[i], p.Var[i] = data[at], data[at+below]
			check, at = check+(data[at]+data[at+below])*0, at+stride
		}
		p.LogLik, at = data[at+below], at+below+stride
		v.scorer.add(k, p)
	}
	v.scorer.logLik = p.LogLik
	return check+p.LogLik*0 == 0 && !v.scorer.broken
}
