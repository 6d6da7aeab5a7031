package filterbench

import (
	"io"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/results"
)

// Results are a run's folder, finished or not.
type Results struct {
	run  *results.Run
	warn func(message string)
}

// Open reads the folder that a run has written.
func Open(dir string) (*Results, error) { return open(dir, nil) }

func open(dir string, warn func(string)) (*Results, error) {
	if warn == nil {
		warn = func(string) {}
	}
	run, err := results.Open(dir, warn)
	if err != nil {
		return nil, err
	}
	return &Results{run, warn}, nil
}

// Dir is the folder.
func (r *Results) Dir() string { return r.run.Dir() }

// Tables lists the names of the tables.
func (r *Results) Tables() []string { return r.run.Tables() }

// Rows reads a whole table. A row maps column names to an int64, float64, string or bool, and leaves out
// those that are null.
func (r *Results) Rows(table string) ([]map[string]any, error) { return r.run.Rows(table) }

// Warnings lists what may make the results mislead, each with its remedy.
func (r *Results) Warnings() ([]string, error) { return r.run.Warnings() }

// Print writes the summary as the command prints it.
func (r *Results) Print(out io.Writer) error { return r.run.Print(out, "summary", results.Text) }

// Report writes report.html and figures/ in the folder, and returns the page's path.
func (r *Results) Report() (path string, err error) {
	return results.WriteReport(r.Dir(), "svg", engine.Replay, r.warn)
}
