package timing

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/study"
)

// Work is the seconds of one processor that a study's replicates need.
type Work struct {
	SetUp     float64 // of all cells, each by one worker
	Replicate float64 // one in every cell
	Longest   float64 // the set-up and one replicate of the slowest part
	AtLeast   bool    // a step outlasted the trial, so these are lower bounds
}

const (
	trialSeconds = 1.2 // for all parts, unless their steps are slow
	slowSeconds  = 8.0 // after which a family's remaining parts are scaled from the last
	patience     = 10 * time.Second
	mostTrials   = 32
	mostInFamily = 8
)

// A measured part has the seconds of a replicate, alone and among the most lanes that it may get.
type measured struct {
	count                 float64
	setUp, alone, inLanes float64
	lanes                 int
}

// Measure tries a study. A task holds as many replicates as fit in taskSeconds, and only those can share lanes.
func Measure(s *study.Study, taskSeconds float64) Work {
	rng := rand.New(rand.NewPCG(1, 1))
	all := families(s, rng)
	each := min(max(mostTrials/len(all), 2), mostInFamily)
	trials := 0
	for i := range all {
		all[i] = choose(all[i], each, rng)
		trials += len(all[i])
	}

	t := &trial{study: s, taskSeconds: taskSeconds, budget: trialSeconds / float64(trials)}
	var parts []measured
	for _, family := range all {
		parts = append(parts, t.family(family, slowSeconds/float64(len(all)))...)
	}
	work := total(parts, s.Cells(), s.Replicates, taskSeconds)
	work.AtLeast = t.stop.Load()
	return work
}

// total adds the parts up. Tasks start with one replicate, and grow for as long as lanes make each faster.
func total(parts []measured, cells, replicates int, taskSeconds float64) (work Work) {
	for _, p := range parts {
		work.SetUp += p.count * p.setUp
		work.Longest = max(work.Longest, p.setUp+p.alone)
	}
	for lanes := 1; ; {
		work.Replicate = 0
		for _, p := range parts {
			work.Replicate += p.count * p.among(lanes)
		}
		fit := uint(min(taskSeconds*float64(cells)/work.Replicate, 1<<20))
		more := min(1<<bits.Len(fit)/2, replicates)
		if more <= lanes {
			return work
		}
		lanes = more
	}
}

// among is the seconds of a replicate among some lanes. They share a part of the cost, so it is linear in 1/lanes.
func (m measured) among(lanes int) float64 {
	if lanes >= m.lanes {
		return m.inLanes
	}
	least := 1 / float64(m.lanes)
	return m.inLanes + (m.alone-m.inLanes)*(1/float64(lanes)-least)/(1-least)
}

// A trial measures the parts of one study.
type trial struct {
	study               *study.Study
	taskSeconds, budget float64
	stop                atomic.Bool
}

// family measures some candidates in turn, for up to about so many seconds. Later ones are scaled by their size.
func (t *trial) family(candidates []candidate, seconds float64) (parts []measured) {
	began := time.Now()
	var latest measured
	var latestSize float64
	for i, c := range candidates {
		if !t.stop.Load() && (i == 0 || time.Since(began).Seconds() < seconds) {
			latest, latestSize = t.patiently(c), c.size
		}
		if latestSize > 0 {
			latest.count = c.count * c.size / latestSize
			parts = append(parts, latest)
		}
	}
	return parts
}

// patiently gives up on a part, and the whole trial, if a step does not end. Nothing can interrupt a step, so that is
// left to finish by itself.
func (t *trial) patiently(c candidate) measured {
	cell := t.study.Cell(c.cell)
	steps := cell.World().Steps
	timer := time.NewTimer(patience)
	defer timer.Stop()
	done := make(chan measured, 1)
	go func() {
		runtime.LockOSThread() // whose clock is read
		defer runtime.UnlockOSThread()
		done <- t.measure(cell, c.variant, func() { timer.Reset(patience) })
	}()

	select {
	case m := <-done:
		return m
	case <-timer.C:
		t.stop.Store(true)
		seconds := longPass * float64(steps)
		return measured{alone: seconds, inLanes: seconds, lanes: 1}
	}
}

// measure tries a part alone and then, if that could make a difference, in lanes. It calls alive after each pass.
func (t *trial) measure(cell *study.Cell, variant int, alive func()) (m measured) {
	world := cell.World()
	p := part{steps: world.Steps, cycle: world.ObserveEvery}
	variants := []int{variant}
	if variant == truth {
		p.steps, p.cycle, variants = world.Steps+world.SpinUp, 1, nil
	} else if options := cell.View(t.study.Variants[variant]).Options; options.Smooths() {
		p.reach = options.Lag()
	}

	usesLanes := false
	p.prepare = func(steps, lanes int) (pass, float64) {
		var r *replicate.Rehearsal
		building := seconds(func() { r = replicate.NewRehearsal(cell, shortened(world, steps, variant), variants, &t.stop) })
		usesLanes = r.UsesLanes()
		return func() float64 {
			defer alive()
			simulating := seconds(func() { r.Simulate(lanes) })
			if variant == truth {
				return simulating
			}
			return seconds(r.Filter)
		}, building
	}
	m.setUp, m.alone = p.measure(1, t.budget/2)
	m.inLanes, m.lanes = m.alone, 1

	// Lanes seldom gain more than a factor of eight, and a task takes only so long.
	lanes := int(min(float64(min(replicate.Batch(cell, world), t.study.Replicates)), 8*t.taskSeconds/m.alone))
	if usesLanes && lanes > 1 && m.alone < t.taskSeconds/2 {
		setUp, each := p.measure(lanes, t.budget/2)
		m.setUp, m.inLanes, m.lanes = max(m.setUp, setUp), each/float64(lanes), lanes
	}
	return m
}

// shortened is a world in which a part has so many steps, and as large a share of them unscored or unobserved.
func shortened(world *study.World, steps, variant int) *study.World {
	short := *world
	short.Steps, short.SpinUp = steps, min(world.SpinUp, steps)
	if variant == truth {
		short.Steps = max(steps*world.Steps/(world.Steps+world.SpinUp), 1)
		short.SpinUp = steps - short.Steps
	}
	scaled := func(step int) int { return step * short.Steps / world.Steps }
	short.BurnIn = scaled(world.BurnIn)
	short.Gaps = nil
	for _, gap := range world.Gaps {
		short.Gaps = append(short.Gaps, [2]int{scaled(gap[0]-1) + 1, scaled(gap[1])})
	}
	return &short
}
