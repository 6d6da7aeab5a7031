package data

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A header finds columns by name.
type header struct {
	names  []string // "" where a column has none
	folded map[string][]int
}

// normalise removes the differences of spacing and encoding between names that look alike.
func normalise(name string) string { return norm.NFKC.String(strings.Join(strings.Fields(name), " ")) }

// fold also removes those of letter case.
func fold(name string) string { return strings.ToLower(strings.ToUpper(normalise(name))) }

func newHeader(cells []string) *header { return (&header{}).with(cells) }

// with is the header with more columns after its own.
func (h *header) with(cells []string) *header {
	longer := &header{names: slices.Clone(h.names), folded: map[string][]int{}}
	maps.Copy(longer.folded, h.folded)
	for _, cell := range cells {
		longer.addName(len(longer.names), cell)
		longer.names = append(longer.names, normalise(cell))
	}
	return longer
}

// addName lets a column be found by a name.
func (h *header) addName(place int, name string) {
	const mostListed = 100 // a name that many columns share is of no use
	key := fold(name)
	others := h.folded[key]
	if key != "" && len(others) < mostListed && !slices.Contains(others, place) {
		h.folded[key] = append(slices.Clip(others), place)
	}
}

// nameAt is a column's name, or else c1, c2, … by its place.
func (h *header) nameAt(place int) string {
	if h.names[place] == "" {
		return "c" + strconv.Itoa(place+1)
	}
	return h.names[place]
}

// exact lists the columns of a name, in its letter case.
func (h *header) exact(name string) []int {
	differs := func(i int) bool { return h.names[i] != normalise(name) }
	return slices.DeleteFunc(slices.Clone(h.folded[fold(name)]), differs)
}

var placeName = regexp.MustCompile(`^[cC][1-9]\d{0,5}$`)

// find lists the columns of a name, in another letter case if need be, or else the unnamed one at its place.
func (h *header) find(name string) []int {
	if places := h.exact(name); len(places) > 0 {
		return places
	}
	places := h.folded[fold(name)]
	if len(places) > 0 || !placeName.MatchString(name) {
		return places
	}
	place := toInt(name[1:]) - 1
	if place < len(h.names) && h.names[place] == "" {
		return []int{place}
	}
	return nil
}

// isLiteral reports whether a source's whole text names a column.
func (h *header) isLiteral(s *dataspec.Source) bool {
	text := strings.TrimSpace(s.Text)
	if slices.Contains(s.Params, text) || slices.Contains(s.Constants, text) {
		return false
	}
	return s.Expr == nil || len(h.find(s.Text)) > 0
}

func (h *header) columnsOf(s *dataspec.Source) []string {
	if h.isLiteral(s) {
		return []string{s.Text}
	}
	return s.AllColumns()
}

// places lists the columns that the requests use, and reports whether the header has them all.
func (h *header) places(requests []request) (places []int, complete bool) {
	for _, r := range requests {
		for _, name := range h.columnsOf(r.Source) {
			found := h.find(name)
			if len(found) == 0 {
				return places, false
			}
			places = append(places, found[0])
		}
	}
	return places, true
}

// isSimulated reports whether the header is one that the simulate command prints.
func (h *header) isSimulated() bool {
	isTruth := func(name string) bool { return strings.HasPrefix(name, "true_") }
	return slices.Contains(h.names, "step") && slices.ContainsFunc(h.names, isTruth)
}
