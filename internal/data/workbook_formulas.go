package data

import (
	"bytes"
	"slices"

	"github.com/xuri/excelize/v2"

	"github.com/filterbench/filterbench/internal/problem"
)

// checkFormulas refuses a column whose formulas have never been calculated. Programs that cannot calculate store 0 for
// each, and ask whoever opens the workbook to do so.
func (r *reading) checkFormulas(book *excelize.File, s *sheet) error {
	properties, err := book.GetCalcProps()
	asksToCalculate := err == nil && properties.FullCalcOnLoad != nil && *properties.FullCalcOnLoad
	if !asksToCalculate || !storesZeroForFormula(book) {
		return nil
	}

	zeros := []string{"0", s.dateText(0, dateFormat), s.dateText(0, clockFormat)}
	isZero := func(cell string) bool { return slices.Contains(zeros, cell) }
	for _, place := range r.stored {
		row := r.firstFormula(book, s, place, isZero)
		if row >= 0 && r.firstFormula(book, s, place, not(isZero)) < 0 {
			return r.fail(int(r.lines[row]), "the formulas in the column %s have not been calculated, and all store "+
				"0; open the workbook in a spreadsheet, recalculate it, and save it",
				problem.Quote(r.binding.nameAt(place)))
		}
	}
	return nil
}

// storesZeroForFormula is a quick test, since to ask for a formula is to load its whole sheet.
func storesZeroForFormula(book *excelize.File) (found bool) {
	for _, part := range book.Pkg.Range {
		content, _ := part.([]byte)
		found = found || bytes.Contains(content, []byte("</f><v>0</v>"))
	}
	return found
}

// firstFormula finds a row in which a column has a formula whose stored value passes a test, or gives −1.
func (r *reading) firstFormula(book *excelize.File, s *sheet, place int, passes func(string) bool) int {
	for row, cell := range r.cellsAt(place) {
		if cell == "" || !passes(cell) {
			continue
		}
		name, _ := excelize.CoordinatesToCellName(place+1, int(r.lines[row]))
		formula, _ := book.GetCellFormula(s.name, name)
		if formula != "" {
			return row
		}
	}
	return -1
}
