package data

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
)

// gridTolerance is how far, in steps, a time may lie from the grid.
const gridTolerance = 0.01

func (a *arrangement) hasTime(row int) bool {
	if a.dates != nil {
		return !a.dates[row].IsZero()
	}
	return !math.IsNaN(a.times[row])
}

func (a *arrangement) compareTimes(i, j int) int {
	if a.dates != nil {
		return a.dates[i].Compare(a.dates[j])
	}
	return cmp.Compare(a.times[i], a.times[j])
}

func (a *arrangement) timeText(row int) string {
	if a.dates != nil {
		return formatDate(a.dates[row])
	}
	return formatTime(a.times[row])
}

func formatTime(t float64) string { return strconv.FormatFloat(t, 'g', 15, 64) }

func formatDate(date time.Time) string {
	switch hour, minute, second := date.Clock(); {
	case second != 0 || date.Nanosecond() != 0:
		return date.Format("2006-01-02 15:04:05.999999")
	case hour != 0 || minute != 0:
		return date.Format("2006-01-02 15:04")
	}
	return date.Format(time.DateOnly)
}

// timesOf gives the time of each of a group's rows.
func (a *arrangement) timesOf(b *groupRows, g *Group) []float64 {
	if a.dates != nil {
		a.warnOfSkippedHour(b.rows)
		return a.timesOfDates(b.rows, g)
	}
	times := make([]float64, len(b.rows))
	for i, row := range b.rows {
		times[i] = a.times[row]
	}
	return times
}

// timeline sets a group's times, and gives the row of each step, or −1 for a step that the file lacks.
func (a *arrangement) timeline(b *groupRows, g *Group) ([]int, error) {
	if !a.spec.HasTime() {
		a.evenSteps(g, a.T0, len(b.rows))
		return b.rows, nil
	}
	times := a.timesOf(b, g)
	for i := 1; i < len(times); i++ {
		if times[i] == times[i-1] {
			return nil, a.twoInOneStep(b, i, "choose a shorter data.time_unit")
		}
	}

	g.T0 = times[0] - a.Dt
	firstDt := a.Dt
	if a.T0Given {
		g.T0 = a.T0
		firstDt = times[0] - a.T0
	}
	tooEarly := firstDt < 0 || !a.spec.Irregular && firstDt < (1-gridTolerance)*a.Dt
	if tooEarly {
		return nil, a.failAtTime(b.rows[0], "the first row%s is at t = %s, which is not a step after model.t0 = %s; "+
			"lower t0, or leave it out to start one dt before the data",
			b.suffix(), formatTime(times[0]), formatTime(g.T0))
	}
	if !a.spec.Irregular {
		return a.onGrid(b, g, times)
	}

	g.T = times
	g.Dt = make([]float64, len(times))
	g.Dt[0] = firstDt
	for i := 1; i < len(times); i++ {
		g.Dt[i] = times[i] - times[i-1]
	}
	return b.rows, nil
}

func (a *arrangement) evenSteps(g *Group, t0 float64, steps int) {
	g.T0 = t0
	g.T = make([]float64, steps)
	g.Dt = slices.Repeat([]float64{a.Dt}, steps)
	for k := range g.T {
		g.T[k] = t0 + float64(k+1)*a.Dt
	}
}

func (a *arrangement) twoInOneStep(b *groupRows, i int, remedy string) error {
	return a.failAtTime(b.rows[i], "this row and line %d%s are at the same step, %s; %s",
		a.lines[b.rows[i-1]], b.suffix(), a.timeText(b.rows[i]), remedy)
}

// onGrid puts each row at a whole number of steps, and gives the row of each step.
func (a *arrangement) onGrid(b *groupRows, g *Group, times []float64) ([]int, error) {
	steps, err := a.stepsOf(b, times)
	if err != nil {
		return nil, err
	}

	total := steps[len(steps)-1]
	adjacent := false
	for i := 1; i < len(steps) && !adjacent; i++ {
		adjacent = steps[i] == steps[i-1]+1
	}
	sparse := !adjacent && len(steps) > 2 || total > 10*len(steps)
	if sparse {
		a.warnOnce("most steps have no row in the file; if that is not meant, check model.t0, and " + a.gridKeys())
	}

	a.evenSteps(g, g.T0, total)
	rows := slices.Repeat([]int{-1}, total)
	for i, step := range steps {
		rows[step-1] = b.rows[i]
		g.T[step-1] = times[i]
	}
	return rows, nil
}

// stepsOf gives the step of each row, counting from 1.
func (a *arrangement) stepsOf(b *groupRows, times []float64) ([]int, error) {
	steps := make([]int, len(times))
	for i, t := range times {
		place := (t-times[0])/a.Dt + 1
		if a.T0Given {
			place = (t - a.T0) / a.Dt
		}
		step := math.Round(place)
		off := math.Abs(place - step)
		offGrid := off > gridTolerance+1e-9

		switch row := b.rows[i]; {
		case !(step <= float64(a.stepLimit-a.steps)):
			return nil, a.failAtTime(row, "%s would be step %.15g%s, which passes the limit of %d steps in all; "+
				"correct the time or model.t0, change %s, or set data.irregular = true",
				a.timeText(row), step, b.suffix(), a.stepLimit, a.gridKeys())
		case offGrid && i == 0:
			return nil, a.failAtTime(row, "%s is %.6g steps after model.t0, not a whole number; "+
				"move t0, or leave it out", a.timeText(row), place)
		case offGrid:
			return nil, a.failAtTime(row, "%s lies %.2g of a step off the grid of dt = %v from %s; "+
				"change %s, or set data.irregular = true",
				a.timeText(row), off, a.Dt, a.timeText(b.rows[0]), a.gridKeys())
		case i > 0 && int(step) == steps[i-1]:
			return nil, a.twoInOneStep(b, i, "shorten model.dt, or set data.irregular = true")
		}
		steps[i] = int(step)
	}
	return steps, nil
}

// gridKeys names the keys that set a step's length.
func (a *arrangement) gridKeys() string {
	if a.dates == nil {
		return "model.dt"
	}
	return "model.dt or data.time_unit (now " + problem.Quote(a.unit.Text) + ")"
}
