package results

import (
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/folder"
	"github.com/filterbench/filterbench/results/internal/report"
)

// Claim is for the engine: it takes a folder to put work in. Its types are internal, and no part of the API.
func Claim(claim work.Claim) (work.Folder, error) {
	f, err := folder.Claim(claim)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// WriteReport makes report.html and figures/ in a run's folder, and returns the page's path. Figures are written as
// SVG, and also in format if that is "pdf" or "png". Replayer, which is engine.Replay, computes the trajectory that
// is drawn. Warn may be nil.
func WriteReport(dir, format string, replayer record.Replayer, warn func(message string)) (path string, err error) {
	return report.Write(dir, format, replayer, warn)
}
