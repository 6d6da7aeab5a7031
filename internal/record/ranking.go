package record

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

// A Candidate is one variant in one cell, with its sums over some series.
type Candidate struct {
	Cell    int
	Variant *study.Variant
	LogLik  float64
	opening []float64
}

// AddOpening adds that of one more series, row by row.
func (c *Candidate) AddOpening(rows []float64) {
	for i, value := range rows {
		if i == len(c.opening) {
			c.opening = append(c.opening, 0)
		}
		c.opening[i] += value
	}
}

// Rankings find out whether a vague prior decides which candidate has the greatest loglik. A value forecast with a
// huge variance F adds about −½·log F whatever it is, which favours the candidates that shrink the prior. So they are
// ranked again without the steps at which any of them is still vague.
type Rankings struct {
	contests map[[2]string][]*Candidate
	order    [][2]string
}

// Add enters a candidate among those on the same data: of its own label, and of any.
func (r *Rankings) Add(data string, c *Candidate) {
	if math.IsNaN(c.LogLik) || len(c.opening) == 0 {
		return
	}
	if r.contests == nil {
		r.contests = map[[2]string][]*Candidate{}
	}
	for _, key := range [][2]string{{data, c.Variant.Label}, {data, ""}} {
		if r.contests[key] == nil {
			r.order = append(r.order, key)
		}
		r.contests[key] = append(r.contests[key], c)
	}
}

// Warnings has one for the first contest that a vague prior decides, if any.
func (r *Rankings) Warnings(s *study.Study) []string {
	name := func(c *Candidate) string {
		if s.Cells() == 1 {
			return c.Variant.Name
		}
		return fmt.Sprintf("%s in cell %d (%v)", c.Variant.Name, c.Cell, s.Cell(c.Cell))
	}
	for _, key := range r.order {
		winner, deserving := decide(r.contests[key])
		if winner != deserving {
			return []string{problem.Printable(fmt.Sprintf("%v: this prior is so vague that it decides the ranking by "+
				"loglik: %s leads, but without the steps that only pin the state down, %s fits as well "+
				"or better; %s", s.Model.StartAt(), name(winner), name(deserving), remedy(s.Model.Prior)))}
		}
	}
	return nil
}

// remedy says what to give instead of a vague prior. A move that shrinks a diffuse state gains by that too, so it is
// best not moved before it is observed.
func remedy(prior *model.Distribution) string {
	if prior.HasKind(model.Diffuse) {
		return `let the first value settle it, with prior_step = 1, or give stable states dist = "stationary"`
	}
	return `give a prior of realistic width, such as dist = "stationary", or dist = "diffuse" with prior_step = 1`
}

// Differences in loglik: one that is none, and the least that a prior must make to be blamed.
const tie, leastBias = 1e-3, 0.05

// decide gives the best of some candidates, with the vague steps and without.
func decide(candidates []*Candidate) (winner, deserving *Candidate) {
	vague := vagueRows(candidates)
	priorTerm := func(c *Candidate) (sum float64) {
		for _, row := range vague {
			sum += c.opening[row+OpeningTerm]
		}
		return sum
	}

	rest := func(c *Candidate) float64 { return c.LogLik - priorTerm(c) }

	winner = slices.MaxFunc(candidates, func(a, b *Candidate) int { return cmp.Compare(a.LogLik, b.LogLik) })
	best := rest(slices.MaxFunc(candidates, func(a, b *Candidate) int { return cmp.Compare(rest(a), rest(b)) }))
	for _, c := range candidates {
		if rest(c) > best-tie && priorTerm(winner)-priorTerm(c) > leastBias {
			return winner, c
		}
	}
	return winner, winner
}

// vagueRows are the starts of the rows in which any candidate is vague. Nothing need stand in for the later steps if
// all have as many.
func vagueRows(candidates []*Candidate) (starts []int) {
	length := math.MaxInt
	for _, c := range candidates {
		length = min(length, len(c.opening))
	}
	for row := 0; row < length; row += OpeningColumns {
		shared := 0.0
		if row == standIn {
			shared = candidates[0].opening[row+OpeningVague]
		}
		if slices.ContainsFunc(candidates, func(c *Candidate) bool { return c.opening[row+OpeningVague] != shared }) {
			starts = append(starts, row)
		}
	}
	return starts
}
