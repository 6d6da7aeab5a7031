// Package report draws a run as one page and a folder of figures.
package report

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/results/internal/folder"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// Write makes report.html and figures/ in a run's folder, and returns the page's path. Figures are written
// as SVG, and also in format if that is "pdf" or "png". Warn may be nil.
func Write(dir, format string, replayer record.Replayer, warn func(message string)) (path string, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			path, err = "", defect(dir, "the report", cause)
		}
	}()
	var warnings []string
	warnOnce := func(message string) {
		if !slices.Contains(warnings, message) {
			warnings = append(warnings, message)
			if warn != nil {
				warn(message)
			}
		}
	}
	s, err := open(dir, replayer, warnOnce)
	if err != nil {
		return "", err
	}
	compose := s.simulatedPage
	if s.onData() {
		compose = s.dataPage
	}
	p, charts, err := compose()
	if err != nil {
		return "", err
	}
	p.Warnings = slices.Concat(warnings, p.Warnings)
	drawings, err := draw(dir, charts, format)
	if err != nil {
		return "", err
	}
	files := map[string][]byte{}
	var illegible []string
	for _, d := range drawings {
		files[d.File+".svg"] = d.svg
		if d.printed != nil {
			files[d.File+"."+format] = d.printed
		}
		if d.illegible {
			illegible = append(illegible, d.File+"."+format)
		}
	}
	if illegible != nil {
		warnOnce(fmt.Sprintf("the built-in font lacks some letters in %s; convert the SVG instead, "+
			"which uses the system's fonts", strings.Join(illegible, ", ")))
	}
	html, err := p.render(drawings)
	if err == nil {
		err = folder.WriteReport(dir, html, files, warnOnce)
	}
	if err != nil {
		return "", err
	}
	return folder.ReportPath(dir), nil
}

// defect turns a panic into an error, so that it cannot take a finished run's summary with it.
func defect(dir, what string, cause any) error {
	return fmt.Errorf("%s: %s could not be drawn (%v); run the study again to rewrite its tables, "+
		"and if that does not help, pass --no-report and send scenario.toml to the maintainers",
		problem.Printable(dir), what, cause)
}

// A chart is a figure with its words. One without any value to show is left out.
type chart struct {
	File, Title, Caption string
	figure               *figure.Figure
}

// A drawing is a chart that has been drawn.
type drawing struct {
	chart
	svg, printed []byte
	illegible    bool
}

func draw(dir string, charts []chart, format string) ([]drawing, error) {
	charts = slices.DeleteFunc(charts, func(c chart) bool { return c.figure.Empty() })
	drawings, taken := make([]drawing, len(charts)), map[string]bool{}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, c := range charts {
		d := &drawings[i]
		d.chart, d.File = c, slug(c.File)
		for n := 2; taken[d.File]; n++ {
			d.File = fmt.Sprint(slug(c.File), "-", n)
		}
		taken[d.File] = true
		group.Go(func() (err error) {
			defer func() {
				if cause := recover(); cause != nil {
					err = defect(dir, d.File+".svg", cause)
				}
			}()
			d.svg, err = c.figure.SVG()
			if err == nil && (format == "pdf" || format == "png") {
				var legible bool
				d.printed, legible, err = c.figure.Print(format)
				d.illegible = !legible
			}
			return err
		})
	}
	return drawings, group.Wait()
}
