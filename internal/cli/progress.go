package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/filterbench/filterbench/internal/digest"
)

// progress shows a bar on a terminal, and elsewhere a line now and then.
type progress struct {
	out         *os.File
	unit        string // what is counted
	terminal    bool
	bar         *progressbar.ProgressBar
	began       time.Time
	nextLine    time.Duration
	resumed     int // replicates that were done before
	done, total int
}

const (
	firstLine    = 5 * time.Second
	longestPause = 10 * time.Minute
)

func newProgress(out *os.File, unit string) *progress {
	return &progress{out: out, unit: unit, terminal: term.IsTerminal(int(out.Fd())) && os.Getenv("TERM") != "dumb", nextLine: firstLine}
}

func (p *progress) update(done, total int) {
	if p.done, p.total = done, total; p.began.IsZero() {
		if p.began, p.resumed = time.Now(), done; done > 0 {
			fmt.Fprintf(p.out, "Resuming: %s of %s are already done.\n", digest.Count(done, ""), digest.Count(total, p.unit))
		}
		return
	}
	elapsed := time.Since(p.began)
	status := fmt.Sprintf("%s of %s", digest.Count(done, ""), digest.Count(total, p.unit))
	if done == total {
		status = "writing the results"
	} else if done > p.resumed {
		status += fmt.Sprintf(", about %s left", digest.Duration(max(elapsed.Seconds()*float64(total-done)/float64(done-p.resumed), 1)))
	}
	switch {
	case p.terminal && total > 0:
		const steps = 1000 // the bar stays one short, and so visible, until close
		if p.bar == nil {
			p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(20),
				progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
		}
		p.bar.Describe(status)
		p.bar.Set(int((steps - 1) * float64(done) / float64(total)))
	case !p.terminal && elapsed >= p.nextLine && done < total:
		fmt.Fprintf(p.out, "%.0f%%: %s\n", 100*float64(done)/float64(total), status)
		p.nextLine += min(p.nextLine, longestPause)
	}
}

func (p *progress) close() {
	if p.bar != nil {
		p.bar.Clear()
	}
}
