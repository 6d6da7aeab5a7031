package replicate

import (
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A Runner runs replicates of one cell, on one goroutine.
type Runner struct {
	Cell       int
	study      *study.Study
	trajectory *Trajectory
	variants   []*variant
	batch      *batch
	spares     []*Trajectory // for the members of flocks
	sums       int           // of all variants together
	stop       *atomic.Bool

	tree     record.Tree
	sections []record.Section // the scores and incidents since the last call of Records
}

type variant struct {
	*subject
	scorer   scorer
	position int // in the study
	first    int // of its sums
	mayBatch bool
	lanes    laneResults
	flock    *flock // nil unless the filter has one
}

// NewRunner builds a cell's filters for the variants at some positions in the study.
// Setting stop abandons the replicate under way.
func NewRunner(cell *study.Cell, w *study.World, variants []int, stop *atomic.Bool) *Runner {
	plan := cell.Study
	r := &Runner{Cell: cell.Index, study: plan, trajectory: NewTrajectory(w), stop: stop, sections: make([]record.Section, len(variants))}
	for _, position := range variants {
		spec := plan.Variants[position]
		v := &variant{subject: newSubject(cell, spec, stop), position: position, first: r.sums, mayBatch: spec.Method.MayBatch}
		v.scorer = newScorer(plan, w, spec, v.model, r.trajectory)
		v.watch(&v.scorer)
		r.variants, r.sums = append(r.variants, v), r.sums+v.scorer.layout.Len()
	}
	r.batch = newBatch(r)
	for _, v := range r.variants {
		v.flock = newFlock(r, v, plan.Variants[v.position])
	}
	return r
}

// Run runs the replicate after the last, or any if Records has just been called. Those up to end will
// follow, so it may work ahead on them. It reports false, and keeps nothing, if it was stopped.
func (r *Runner) Run(replicate, end int) bool {
	sums := r.tree.Blank(r.sums)
	var truthFailure *record.Failure
	lane := r.batch.load(replicate, end)
	if lane < 0 {
		truthFailure = r.trajectory.Simulate(r.study.Seed, replicate, r.stop)
	}
	clock := time.Since(epoch)
	for i, v := range r.variants {
		own, section := sums[v.first:][:v.scorer.layout.Len()], &r.sections[i]
		section.Scores = slices.Grow(section.Scores, v.scorer.layout.Metrics)[:len(section.Scores)+v.scorer.layout.Metrics]
		scores := section.Scores[len(section.Scores)-v.scorer.layout.Metrics:]
		incident, failure := record.Incident{Replicate: replicate}, truthFailure
		if failure == nil && (lane < 0 || !v.flock.take(replicate, own, scores, &incident.Events)) {
			v.scorer.start(own)
			if !r.batch.score(v, lane) {
				clear(own)
				v.scorer.start(own)
				failure = v.run(&r.trajectory.Series, r.study.Seed, replicate)
			}
			if incident.Events = v.scorer.events; failure == nil {
				v.scorer.finish(scores)
			}
		}
		if failure != nil {
			if errors.Is(failure.Cause, errStopped) {
				return false // Records takes only what the tree holds
			}
			clear(own)
			vec.Fill(scores, math.NaN())
			incident.Step, incident.Failure = failure.Step, failure.Cause.Error()
		}
		if failure != nil || incident.Events != (filter.Events{}) {
			section.Incidents = append(section.Incidents, incident)
		}
		now := time.Since(epoch)
		own[record.Seconds], clock = (now-clock).Seconds()+v.lanes.seconds, now
	}
	r.tree.Push(record.Span{Start: replicate, End: replicate + 1}, sums)
	return true
}

// Measuring from epoch reads the monotonic clock alone.
var epoch = time.Now()

// Records hands over the replicates that have finished since the last call, span by span, with a record for
// each variant. The caller owns their memory.
func (r *Runner) Records() (records []record.Record) {
	metrics := len(r.study.Score.Metrics)
	for _, node := range r.tree.Nodes {
		for i, v := range r.variants {
			rest := &r.sections[i]
			incidents := 0
			for incidents < len(rest.Incidents) && rest.Incidents[incidents].Replicate < node.End {
				incidents++
			}
			section := record.Section{
				Scores: rest.Scores[:node.Len()*metrics], Sums: node.Sum[v.first:][:v.scorer.layout.Len()], Incidents: rest.Incidents[:incidents]}
			records = append(records, record.Record{Cell: r.Cell, Variant: v.position, Span: node.Span, Section: section})
			rest.Scores, rest.Incidents = rest.Scores[node.Len()*metrics:], rest.Incidents[incidents:]
		}
	}
	r.tree.Nodes = r.tree.Nodes[:0]
	clear(r.sections)
	return records
}
