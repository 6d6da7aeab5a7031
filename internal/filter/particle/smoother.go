package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A generation is the particles of one step.
type generation struct {
	step    filter.Step // without its observation
	x       linalg.Matrix
	w       []float64
	parents []int32 // empty if there was no resampling
}

// smoother samples trajectories backwards (Godsill, Doucet and West 2004). A path at x goes back to
// particle j with chance ∝ w_j·p(x | x_j). Its own parent is one such draw, and Metropolis moves make it
// a fresh one (Dau and Chopin 2023), so a step costs O(N), not O(N²).
type smoother struct {
	*engine
	generations []generation
	count       int
	rng         random.Stream
	sampler     resampler

	paths                       []int32 // the particle of each at the current step
	points, twice, offers, mean linalg.Matrix
	held, offered, u            []float64 // log densities, and log uniforms
	rows                        []int
	smoothed                    filter.Posterior
}

const backwardMoves = 8

// Flock hides the engine's, which would not smooth.
func (*smoother) Flock() filter.Flock { return nil }

func newSmoother(e *engine) *smoother {
	n, size := e.Particles, e.model.Size
	s := &smoother{engine: e, sampler: newResampler(Multinomial, n), paths: make([]int32, n),
		held: make([]float64, n), offered: make([]float64, n), u: make([]float64, n)}
	s.smoothed = filter.Posterior{Mean: make([]float64, size), Var: make([]float64, size), Points: s.points.Resize(size, n), Weights: make([]float64, n)}
	vec.Fill(s.smoothed.Weights, 1)
	for row := range size {
		s.rows = append(s.rows, row)
	}
	return s
}

func (s *smoother) Start(rng *filter.Stream) error {
	s.count = 0
	s.rng.SeedBeside(rng, random.Smoother)
	return s.engine.Start(rng)
}

func (s *smoother) at(k int) *generation {
	i := (k - 1) % (s.Lag + 1)
	if i == len(s.generations) {
		s.generations = append(s.generations, generation{})
	}
	return &s.generations[i]
}

func (s *smoother) Step(step *filter.Step) (*filter.Posterior, error) {
	p, err := s.engine.Step(step)
	if err == nil {
		s.count++
		g := s.at(s.count)
		g.step = filter.Step{K: step.K, T: step.T, Dt: step.Dt, Inputs: append(g.step.Inputs[:0], step.Inputs...)}
		g.w, g.parents = append(g.w[:0], s.w...), append(linalg.Sized(g.parents, s.Particles)[:0], s.parents...)
		g.x.Clone(&s.x)
	}
	return p, err
}

func (s *smoother) Smooth(last bool, emit func(k int, p *filter.Posterior)) error {
	final := s.count - s.Lag
	if last || s.Lag == 0 {
		emit(s.count, &s.posterior)
	} else if final < 1 {
		return nil
	}
	copy(s.paths, s.draw(s.at(s.count)))
	gather(&s.points, &s.x, s.paths)
	for k := s.count - 1; k >= max(final, 1); k-- {
		if err := s.retreat(s.at(k), s.at(k+1)); err != nil {
			return err
		}
		if last || k == final {
			s.moments(&s.smoothed, float64(s.Particles))
			emit(k, &s.smoothed)
		}
	}
	return nil
}

func (s *smoother) draw(g *generation) []int32 { return s.sampler.parents(g.w, vec.Sum(g.w), &s.rng) }

func gather(dst, source *linalg.Matrix, lanes []int32) *linalg.Matrix {
	dst.Resize(source.Rows, len(lanes))
	for row := range source.Rows {
		vec.Gather(dst.Row(row), source.Row(row), lanes)
	}
	return dst
}

// retreat moves the paths from one generation to the one before. One set of independent offers serves
// every move, shifted by a lane each time, so the model runs on it once.
func (s *smoother) retreat(to, from *generation) error {
	process, n := s.model.Process, s.Particles
	for i := 0; i < len(from.parents); i++ {
		s.paths[i] = from.parents[s.paths[i]]
	}
	s.model.At(from.step.K, from.step.T, from.step.Dt, from.step.Inputs)
	if err := process.Condition(s.mean.Resize(len(s.rows), n), gather(&s.offers, &to.x, s.paths)); err != nil {
		return err
	}
	clear(s.held)
	process.AddLogDensity(s.held, &s.mean, &s.points, s.rows)

	offers := s.draw(to)
	if err := process.Condition(&s.mean, gather(&s.offers, &to.x, offers)); err != nil {
		return err
	}
	moves := min(backwardMoves, n)
	s.twice.Resize(len(s.rows), n+moves)
	for _, row := range s.rows {
		copy(s.twice.Row(row)[copy(s.twice.Row(row), s.points.Row(row)):], s.points.Row(row))
	}
	for shift := range moves {
		targets := s.twice.Columns(shift, shift+n)
		clear(s.offered)
		process.AddLogDensity(s.offered, &s.mean, &targets, s.rows)
		s.rng.Uniforms(s.u)
		vec.Unary(vec.Log, s.u, s.u)
		for lane, density := range s.offered {
			path := lane + shift
			if path >= n {
				path -= n
			}
			if density-s.u[lane] > s.held[path] || math.IsNaN(s.held[path]) {
				s.paths[path], s.held[path] = offers[lane], density
			}
		}
	}
	gather(&s.points, &to.x, s.paths)
	return nil
}
