package engine

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/study"
)

// A kill loses at most what a worker holds, what waits for the next file, and the write under way.
const (
	holdFor      = time.Second
	firstSave    = 500 * time.Millisecond
	longestSave  = 4 * time.Second
	largestBlock = 2 << 20
)

// A report is what a worker has finished.
type report struct {
	worker  int
	records []*blocks.Record
	seconds float64
	idle    bool // its task is over
}

type pool struct {
	study    *study.Study
	store    *blocks.Store
	schedule *schedule
	options  Options
	tasks    []chan task
	reports  chan report
	stop     atomic.Bool
	running  atomic.Int64 // replicates that have finished but not been reported
}

// compute runs the replicates that are absent. One goroutine hands out tasks and owns the store.
func compute(ctx context.Context, study *study.Study, store *blocks.Store, options Options) error {
	p := &pool{study: study, store: store, schedule: newSchedule(study, store, options), options: options, reports: make(chan report, options.Workers)}
	group, groupCtx := errgroup.WithContext(ctx)
	defer context.AfterFunc(groupCtx, func() { p.stop.Store(true) })()
	p.stop.Store(ctx.Err() != nil)
	for worker := range options.Workers {
		tasks := make(chan task, 1)
		p.tasks = append(p.tasks, tasks)
		group.Go(func() error {
			p.work(worker, tasks)
			return nil
		})
	}
	writes := make(chan func() error)
	group.Go(func() error {
		for write := range writes {
			if err := write(); err != nil {
				go func() {
					for range writes { // nothing more can be saved
					}
				}()
				return err
			}
		}
		return nil
	})
	p.direct(writes)
	close(writes)
	for _, tasks := range p.tasks {
		close(tasks)
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

func (p *pool) direct(writes chan<- func() error) {
	var idle []int
	for worker := range p.tasks {
		idle = append(idle, worker)
	}
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	began, saved := time.Now(), time.Now()
	p.progress()
	for {
		if idle = p.assign(idle); len(idle) == len(p.tasks) {
			break
		}
		select {
		case r := <-p.reports:
			for _, record := range r.records {
				p.store.Add(record, build.ID())
				p.running.Add(-int64(record.Len()))
			}
			if p.schedule.done(r); r.idle {
				idle = append(idle, r.worker)
			}
		case <-ticker.C:
			p.progress()
		}
		// Early saves are frequent, so that short runs too can be watched and resumed.
		interval := min(max(time.Since(began)/8, firstSave), longestSave)
		if p.store.Pending() >= largestBlock || p.store.Pending() > 0 && time.Since(saved) >= interval {
			writes <- p.store.Flush()
			saved = time.Now()
		}
	}
	writes <- p.store.Flush()
	p.progress()
}

// assign gives tasks to idle workers, and returns those that stay idle.
func (p *pool) assign(idle []int) []int {
	for len(idle) > 0 && !p.stop.Load() {
		worker := idle[len(idle)-1]
		t, ok := p.schedule.next(worker)
		if !ok {
			break
		}
		p.tasks[worker] <- t
		idle = idle[:len(idle)-1]
	}
	return idle
}

func (p *pool) progress() {
	if p.options.Progress != nil {
		p.options.Progress(min(p.schedule.finished+int(p.running.Load()), p.schedule.total), p.schedule.total)
	}
}

func (p *pool) work(worker int, tasks <-chan task) {
	var runner *replicate.Runner
	for t := range tasks {
		if runner == nil || runner.Cell != t.cell {
			cell := p.study.Cell(t.cell)
			runner = replicate.NewRunner(cell, cell.World(), p.study.EveryVariant(), &p.stop)
		}
		since, counted, uncounted := time.Now(), time.Duration(0), 0
		for i := t.Start; i < t.End && runner.Run(i, t.End); i++ {
			uncounted++
			held := time.Since(since)
			if held-counted > 20*time.Millisecond || held > holdFor {
				p.running.Add(int64(uncounted))
				counted, uncounted = held, 0
			}
			if held > holdFor {
				p.reports <- report{worker, blocks.Join(runner.Records()), held.Seconds(), false}
				since, counted = time.Now(), 0
			}
		}
		p.running.Add(int64(uncounted))
		p.reports <- report{worker, blocks.Join(runner.Records()), time.Since(since).Seconds(), true}
	}
}
