package replicate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/filterbench/filterbench/filter"
	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/plan"
	"github.com/filterbench/filterbench/internal/random"
	"github.com/filterbench/filterbench/internal/vec"
)

// A Runner runs replicates of one cell, on one goroutine.
type Runner struct {
	Cell       int
	study      *plan.Study
	trajectory *Trajectory
	variants   []*variant
	sums       int // of all variants together
	stop       *atomic.Bool
	rng        random.Stream

	tree     blocks.Tree
	sections []blocks.Section // the scores and incidents since the last call of Records
}

type variant struct {
	build  func() filter.Filter
	filter filter.Filter
	model  *model.Model
	scorer scorer
	emit   func(k int, p *filter.Posterior)
	first  int // of its sums
}

// Layout places the sums of a variant in a world.
func Layout(study *plan.Study, w *plan.World, v *plan.Variant) blocks.Layout {
	layout := blocks.Layout{Metrics: len(study.Score.Metrics), States: w.Model.Own + len(v.Estimates)}
	if study.Score.ByStep {
		layout.Steps = w.Steps
	}
	return layout
}

// NewRunner builds a cell's filters. Setting stop abandons the replicate under way.
func NewRunner(cell *plan.Cell, w *plan.World, stop *atomic.Bool) *Runner {
	study := cell.Study
	r := &Runner{Cell: cell.Index, study: study, trajectory: NewTrajectory(w), stop: stop, sections: make([]blocks.Section, len(study.Variants))}
	for _, spec := range study.Variants {
		view := cell.View(spec)
		v := &variant{model: view.Model(), first: r.sums}
		v.build = func() filter.Filter { return spec.Method.Build(v.model, view.Options) }
		v.scorer = newScorer(study, w, v.model, r.trajectory, Layout(study, w, spec))
		v.emit = v.scorer.add
		r.variants, r.sums = append(r.variants, v), r.sums+v.scorer.layout.Len()
	}
	return r
}

// Run runs the replicate after the last, or any if Records has just been called. It reports false,
// and keeps nothing, if it was stopped.
func (r *Runner) Run(replicate int) bool {
	sums := r.tree.Blank(r.sums)
	truthFailure := r.trajectory.Simulate(r.study.Seed, replicate, r.stop)
	clock := time.Since(epoch)
	for i, v := range r.variants {
		own, section := sums[v.first:][:v.scorer.layout.Len()], &r.sections[i]
		section.Scores = slices.Grow(section.Scores, v.scorer.layout.Metrics)[:len(section.Scores)+v.scorer.layout.Metrics]
		scores := section.Scores[len(section.Scores)-v.scorer.layout.Metrics:]
		incident, failure := blocks.Incident{Replicate: replicate}, truthFailure
		if failure == nil {
			failure = r.filter(v, replicate, own, scores, &incident.Events)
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
		own[blocks.Seconds], clock = (now - clock).Seconds(), now
	}
	r.tree.Push(blocks.Span{Start: replicate, End: replicate + 1}, sums)
	return true
}

// Measuring from epoch reads the monotonic clock alone.
var epoch = time.Now()

// filter runs one variant over the trajectory. A panic fails the replicate, and no other.
func (r *Runner) filter(v *variant, replicate int, sums, scores []float64, events *filter.Events) (failure *Failure) {
	k, t := 0, r.trajectory
	defer func() {
		if cause := recover(); cause != nil {
			failure, v.filter = &Failure{k, fmt.Errorf("panic: %v", cause)}, nil
		}
	}()
	if v.filter == nil {
		v.filter = v.build()
	}
	r.rng.Seed(r.study.Seed, replicate, random.Filter)
	v.model.Start(t.world.Model.T0, t.Steps[0].Dt, t.Steps[0].Inputs, t.FirstGuess)
	if err := v.filter.Start(&r.rng); err != nil {
		return &Failure{0, err}
	}
	v.scorer.start(sums)
	smoother, _ := v.filter.(filter.Smoother)
	for i := range t.Steps {
		step := &t.Steps[i]
		k = step.K
		v.model.At(k, step.T, step.Dt, step.Inputs)
		p, err := v.filter.Step(step)
		if err == nil {
			*events = p.Events
			v.scorer.note(step, p)
			if smoother != nil {
				err = smoother.Smooth(i == len(t.Steps)-1, v.emit)
			} else {
				v.scorer.add(k, p)
			}
		}
		if r.stop.Load() {
			err = errStopped
		} else if err == nil && v.scorer.broken {
			err = errors.New("the estimate or its error is beyond the range of numbers")
		}
		if err != nil {
			return &Failure{k, err}
		}
	}
	v.scorer.finish(scores)
	return nil
}

// Records hands over the replicates that have finished since the last call.
func (r *Runner) Records() (records []*blocks.Record) {
	metrics := len(r.study.Score.Metrics)
	for _, node := range r.tree.Nodes {
		record := &blocks.Record{Cell: r.Cell, Span: node.Span}
		for i, v := range r.variants {
			rest := &r.sections[i]
			incidents := 0
			for incidents < len(rest.Incidents) && rest.Incidents[incidents].Replicate < node.End {
				incidents++
			}
			record.Sections = append(record.Sections, blocks.Section{
				Scores: rest.Scores[:node.Len()*metrics], Sums: node.Sum[v.first:][:v.scorer.layout.Len()], Incidents: rest.Incidents[:incidents]})
			rest.Scores, rest.Incidents = rest.Scores[node.Len()*metrics:], rest.Incidents[incidents:]
		}
		records = append(records, record)
	}
	r.tree.Nodes = r.tree.Nodes[:0]
	clear(r.sections)
	return records
}
