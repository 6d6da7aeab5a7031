package folder

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/problem"
)

const (
	// FiguresDir is the folder of a report's figures, within the run's.
	FiguresDir = "figures"
	// PageSignature, in a page, tells the tool's report.html from a user's.
	PageSignature = `<meta name="generator" content="filterbench">`

	ledgerFile   = ".filterbench"
	pageInLedger = "../report.html"
)

// ReportPath is the page of the run in dir.
func ReportPath(dir string) string { return filepath.Join(dir, "report.html") }

func figuresPath(dir string) string { return filepath.Join(dir, FiguresDir) }

// checkPage refuses a report.html that is the user's own.
func checkPage(dir, advice string) error {
	page, _ := os.ReadFile(ReportPath(dir))
	if !exists(ReportPath(dir)) || bytes.Contains(page, []byte(PageSignature)) {
		return nil
	}
	return wouldOverwrite(ReportPath(dir), advice)
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// readLedger gives the checksums that each file of the report may have, by its path from the figures' folder.
func readLedger(figures string) map[string][]string {
	sums := map[string][]string{}
	ledger, _ := os.ReadFile(filepath.Join(figures, ledgerFile))
	for line := range strings.Lines(string(ledger)) {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		sums[name] = append(sums[name], sum)
	}
	return sums
}

// ownFigures are the checksums, by name, of the files in figures that are still as the ledger says they were
// written. One that a user has edited is the user's.
func ownFigures(figures string) map[string]string {
	own := map[string]string{}
	for name, sums := range readLedger(figures) {
		if name != filepath.Base(name) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(figures, name))
		if sum := checksum(data); err == nil && slices.Contains(sums, sum) {
			own[name] = sum
		}
	}
	return own
}

// removePage removes the page that the tool wrote, or sets it aside if it has been edited. The ledgers of format
// version 1 do not list it, so only its date tells.
func removePage(dir string, warn func(message string)) error {
	page, err := os.ReadFile(ReportPath(dir))
	if err != nil || !bytes.Contains(page, []byte(PageSignature)) {
		return nil
	}
	sums := readLedger(figuresPath(dir))[pageInLedger]
	edited := !slices.Contains(sums, checksum(page))
	if sums == nil {
		edited = editedSince(ReportPath(dir), filepath.Join(figuresPath(dir), ledgerFile))
	}
	if edited {
		return setAside(ReportPath(dir), warn)
	}
	return remove(ReportPath(dir))
}

func writeLedger(figures string, lists ...map[string]string) error {
	var text []byte
	for _, sums := range lists {
		for _, name := range slices.Sorted(maps.Keys(sums)) {
			text = fmt.Appendf(text, "%s  %s\n", sums[name], name)
		}
	}
	return durable.WriteFile(filepath.Join(figures, ledgerFile), text)
}

// removeReport removes the page and the figures that the tool wrote, and nothing else.
func removeReport(dir string, warn func(message string)) error {
	if err := removePage(dir, warn); err != nil {
		return err
	}
	figures := figuresPath(dir)
	var doomed []string
	for name := range ownFigures(figures) {
		doomed = append(doomed, filepath.Join(figures, name))
	}
	if ledger := filepath.Join(figures, ledgerFile); exists(ledger) {
		doomed = append(doomed, ledger)
	}
	return remove(doomed...)
}

// WriteReport replaces the report in dir by a page and its figures, given by file name. An earlier figure in
// another format stays for as long as its SVG is unchanged.
func WriteReport(dir string, page []byte, files map[string][]byte, warn func(message string)) error {
	if err := checkPage(dir, "move it, then run filterbench report"); err != nil {
		return err
	}
	return inTurn(dir,
		func() error { return removePage(dir, warn) },
		func() error { return writeFigures(figuresPath(dir), files, checksum(page), warn) },
		func() error { return durable.WriteFile(ReportPath(dir), page) })
}

// writeFigures also lists the page that is to follow.
func writeFigures(figures string, files map[string][]byte, pageSum string, warn func(message string)) error {
	if err := os.MkdirAll(figures, 0o777); err != nil {
		return err
	}
	durable.RemoveLeftovers(figures)
	old, current := ownFigures(figures), map[string]string{pageInLedger: pageSum}
	var changed, stale []string
	for _, name := range slices.Sorted(maps.Keys(files)) {
		path, sum := filepath.Join(figures, name), checksum(files[name])
		present, _ := os.ReadFile(path)
		switch {
		case bytes.Equal(present, files[name]):
			current[name] = sum
		case old[name] == "" && exists(path):
			warn(problem.Printable(path) +
				" is not as filterbench wrote it, so it is left alone; move it to get the new figure")
		default:
			current[name] = sum
			changed = append(changed, name)
		}
	}
	for name, sum := range old {
		svg := strings.TrimSuffix(name, filepath.Ext(name)) + ".svg"
		if current[name] == "" && old[svg] == checksum(files[svg]) {
			current[name] = sum
		} else if current[name] == "" {
			stale = append(stale, filepath.Join(figures, name))
		}
	}
	// Both versions are listed meanwhile, so that an interruption disowns neither.
	if err := errors.Join(writeLedger(figures, old, current), remove(stale...)); err != nil {
		return err
	}
	for _, name := range changed {
		if err := durable.WriteFile(filepath.Join(figures, name), files[name]); err != nil {
			return err
		}
	}
	return writeLedger(figures, current)
}
