// Package timing foretells how long a study's replicates will take, from short trials.
//
// A replicate has parts: its truth, and each variant's pass. Each is tried alone, in a few cells, on trajectories that
// grow until the trial's time is used. What is done once in a cell, once in a replicate and at every step is told
// apart, since each is multiplied by another count.
package timing

// A part can be tried on a shorter trajectory than its own.
type part struct {
	steps int
	cycle int // the steps from one observation to the next
	reach int // how many earlier steps a smoother may revise at each; 0 for all else

	// prepare builds it for a trajectory of some steps, and tells the seconds that this took.
	prepare func(steps, lanes int) (pass, float64)
}

// A pass takes one more replicate in each lane, and tells the seconds that this took.
type pass func() float64

// A rung is the seconds of a pass over some steps.
type rung struct {
	steps   int
	seconds float64
}

const (
	growth = 4 // from one rung's steps to the next's
	// A first pass that takes this many seconds has done more than set up, and is not repeated.
	longPass     = 2.0
	mostRepeats  = 200
	smootherTime = 4 // times as long, to see how its cost grows
)

// measure finds the seconds that a part needs once in a cell, and those of each pass over all its steps. It takes
// about budget seconds, or four passes over a few steps if that is more.
func (p part) measure(lanes int, budget float64) (setUp, each float64) {
	longEnough := budget / (2 * growth)
	if p.reach > 0 {
		longEnough *= smootherTime
	}
	var previous rung
	for steps := 1; ; steps = p.next(steps) {
		pass, building := p.prepare(steps, lanes)
		first := pass() // which also fills what is kept from pass to pass, such as a grid's transition
		latest := rung{steps, first}
		if first < longPass {
			latest.seconds = pass()
		}
		setUp = building + max(first-latest.seconds, 0)

		enough := latest.seconds >= longEnough && previous.steps > 0 || latest.seconds >= longPass/growth
		if steps == p.steps || enough {
			latest.seconds = average(pass, latest.seconds, budget/2)
			return setUp, p.extrapolate(previous, latest)
		}
		previous = latest
	}
}

// next is the length to try after some steps. It ends on an observation, once that is near.
func (p part) next(steps int) int {
	steps *= growth
	if 2*steps >= p.cycle {
		steps = max(steps/p.cycle, 1) * p.cycle
	}
	return min(steps, p.steps)
}

// average repeats a pass that has taken some seconds, for as long as that fits the budget.
func average(pass pass, seconds, budget float64) float64 {
	count := 1.0
	for ; count < mostRepeats && seconds+seconds/count <= budget; count++ {
		seconds += pass()
	}
	return seconds / count
}

// extrapolate goes from the last two rungs to all the steps. The first may be empty.
func (p part) extrapolate(short, long rung) float64 {
	perStep := long.seconds / float64(long.steps)
	if short.steps == 0 {
		return perStep * float64(p.steps)
	}

	// A smoother's step may cost more, the more earlier ones it revises. A slight rise is more likely noise.
	const clearRise = 1.4
	shortPerStep := short.seconds / float64(short.steps)
	moreRevised := p.revised(long.steps) - p.revised(short.steps)
	if moreRevised > 0 && perStep > clearRise*shortPerStep {
		perRevision := min((perStep-shortPerStep)/moreRevised, perStep/p.revised(long.steps))
		return float64(p.steps) * (perStep + perRevision*(p.revised(p.steps)-p.revised(long.steps)))
	}

	// What a pass does once, such as drawing from the prior, is not multiplied. Noise may hide the slope, so a bound
	// keeps it from vanishing.
	slope := (long.seconds - short.seconds) / float64(long.steps-short.steps)
	slope = min(max(slope, perStep/growth), perStep)
	return long.seconds + slope*float64(p.steps-long.steps)
}

// revised is the mean of min(k, reach) over the steps k from 1.
func (p part) revised(steps int) float64 {
	reach, count := float64(min(p.reach, steps)), float64(steps)
	return reach * (1 - (reach-1)/(2*count))
}
