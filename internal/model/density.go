package model

import (
	"fmt"
	"math"
	"strings"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Condition readies AddLogDensity for the lanes of x. Unless the stage HasDraws, it is the same as Moments.
func (s *Stage) Condition(mean, x *linalg.Matrix) error {
	if s.twin != nil {
		s.twinIsLater = true
		return s.twin.conditionExactly(mean, x)
	}
	return s.Moments(mean, x)
}

// Moments sets mean to f(x, 0), and prepares the noise, for the lanes of x.
func (s *Stage) Moments(mean, x *linalg.Matrix) error {
	s.Evaluate(mean, x, nil)
	return s.Noise.Prepare(x)
}

// AddLogDensity adds log p(target | x) to each lane of logW, less a constant that it returns. It
// follows Condition. The density is that of the listed rows; target has one lane or one for each.
func (s *Stage) AddLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) (constant float64) {
	if s.twin != nil {
		return s.twin.addExactLogDensity(logW, mean, target, rows)
	}
	return s.addNoiseLogDensity(logW, mean, target, rows)
}

func (s *Stage) addNoiseLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) (constant float64) {
	s.Noise.requireLanes(len(logW))
	switch {
	case s.Space.Angles() != nil && s.reachesRound(mean, rows):
		s.addWrappedLogDensity(logW, mean, target, rows)
		return 0
	case s.Named:
		return s.addNamedLogDensity(logW, mean, target, rows)
	case s.Noise.sharedNormal() && target.Cols == 1:
		o := outcome{components: rows, mean: mean, target: target}
		return s.Noise.addNormalLogDensity(logW, vec.Whole(len(logW)), s.Space, o)
	}
	residuals := s.scratch.Resize(len(rows), len(logW))
	for i, row := range rows {
		s.Space.Subtract(residuals.Row(i), row, target.Row(row), mean.Row(row))
	}
	return s.Noise.addLogDensity(logW, outcome{rows, residuals, mean, target})
}

// NoDensity says why the stage's results have no density that can be evaluated, or is "".
func (s *Stage) NoDensity() string {
	if s.lostDraws {
		return ""
	}
	if s.twin != nil {
		return s.twin.noExactDensity()
	}
	return s.noNoiseDensity()
}

// MayBeExact reports whether, by its moments, some result or a combination of them may have no noise.
func (s *Stage) MayBeExact() bool { return s.noNoiseDensity() != "" }

func (s *Stage) noNoiseDensity() string {
	if why := s.Noise.noDensity(); why != "" || !s.Named {
		return why
	}
	return s.inverse().whyNot
}

// Unexplained names the first observed component that has no likelihood at any of the points or, if
// only their combination has none, the first few.
func (m *Evaluator) Unexplained(points *linalg.Matrix, y []float64, observed []int) string {
	mean := linalg.New(len(y), points.Cols)
	target := linalg.Column(y)
	err := m.Observation.Condition(mean, points)

	var all []string
	for i, row := range observed {
		text := fmt.Sprintf("%s = %.6g", m.ObservationName(row), y[row])
		logW := make([]float64, points.Cols)
		if err == nil {
			m.Observation.AddLogDensity(logW, mean, &target, observed[i:i+1])
		}
		if math.IsInf(vec.Largest(logW), -1) {
			return text
		}
		all = append(all, text)
	}
	return strings.Join(all[:min(len(all), 5)], ", ")
}
