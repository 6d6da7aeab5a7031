package ensemble

import (
	"cmp"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A site is the states at one place on the ring, and the observations that reach it.
type site struct {
	states []int
	near   []neighbour
}

type neighbour struct {
	row    int
	weight float64
}

// A localiser analyses each site by itself. The EnKF tapers the covariances in its gain (Houtekamer and
// Mitchell 2001); the LETKF tapers each observation's precision (Hunt, Kostelich and Szunyogh 2007). A
// state that lies nowhere, such as an estimated param, takes the mean of the changes at all sites.
type localiser struct {
	*ensemble
	places model.Places
	sites  []site
	free   site

	located, unlocated []int // among the observations present
	slot               []int // each observation's place among the located, or −1
	among              []int
	weights, d         []float64

	s, gains, factor, block, freeRows, freeChange linalg.Matrix
	change                                        change
}

// gaspariCohn is the taper of Gaspari and Cohn (1999), (4.10), at a distance in half-widths.
func gaspariCohn(r float64) float64 {
	switch {
	case r <= 1:
		return 1 + r*r*(-5.0/3+r*(5.0/8+r*(0.5-r/4)))
	case r < 2:
		return max(4+r*(-5+r*(5.0/3+r*(5.0/8+r*(-0.5+r/12))))-2/(3*r), 0)
	}
	return 0
}

func (l *localiser) taper(a, b float64) float64 {
	return gaspariCohn(model.RingDistance(a, b, l.places.Length) / l.Radius)
}

// inOrder lists the rows that lie somewhere by their place, and those that do not.
func inOrder(places []float64) (located, unlocated []int) {
	for row, place := range places {
		if place == place {
			located = append(located, row)
		} else {
			unlocated = append(unlocated, row)
		}
	}
	slices.SortStableFunc(located, func(a, b int) int { return cmp.Compare(places[a], places[b]) })
	return located, unlocated
}

func newLocaliser(f *ensemble) *localiser {
	p := f.model.Places()
	l := &localiser{ensemble: f, places: p, slot: make([]int, len(p.Observations))}
	observations, _ := inOrder(p.Observations)
	var states []int
	states, l.free.states = inOrder(p.States)
	reach := min(2*f.Radius, p.Length/2)
	for len(states) > 0 {
		place, count := p.States[states[0]], 1
		for count < len(states) && p.States[states[count]] == place {
			count++
		}
		here := site{states: states[:count]}
		first, _ := slices.BinarySearchFunc(observations, math.Mod(place-reach+p.Length, p.Length),
			func(row int, from float64) int { return cmp.Compare(p.Observations[row], from) })
		for i := range observations {
			row := observations[(first+i)%len(observations)]
			if model.RingDistance(place, p.Observations[row], p.Length) > reach+1e-9 {
				break
			}
			if weight := l.taper(place, p.Observations[row]); weight > 0 {
				here.near = append(here.near, neighbour{row, weight})
			}
		}
		l.sites, states = append(l.sites, here), states[count:]
	}
	return l
}

// analyse takes in the observations that lie somewhere, and returns the rest.
func (l *localiser) analyse(step *filter.Step) (unlocated []int, err error) {
	l.located, l.unlocated = linalg.Sized(l.located, len(l.slot))[:0], linalg.Sized(l.unlocated, len(l.slot))[:0]
	for row := range l.slot {
		l.slot[row] = -1
	}
	for _, row := range step.Observed {
		if math.IsNaN(l.places.Observations[row]) {
			l.unlocated = append(l.unlocated, row)
		} else {
			l.slot[row], l.located = len(l.located), append(l.located, row)
		}
	}
	in := &l.innovation
	if len(l.located) == 0 {
		return l.unlocated, nil
	} else if err := in.measure(step.Y, l.located); err != nil {
		return nil, err
	}
	for i, d := range in.d {
		variance := vec.Dot(in.s.Row(i), in.s.Row(i)) + in.variance[i]
		l.posterior.LogLik -= (math.Log(2*math.Pi*variance) + d*d/variance) / 2
	}
	if l.Scheme == Perturbed {
		l.solveTapered()
	}
	l.gather(&l.freeRows, &l.free)
	l.freeChange.Resize(l.freeRows.Rows, l.Members).Zero()
	for i := range l.sites {
		if c := l.changeAt(&l.sites[i]); c != nil {
			c.add(l.gather(&l.block, &l.sites[i]), &l.block)
			l.scatter(&l.block, &l.sites[i])
			c.add(&l.freeChange, &l.freeRows)
		}
	}
	vec.AddScaled(l.freeRows.Flat(), 1/float64(len(l.sites)), l.freeChange.Flat())
	l.scatter(&l.freeRows, &l.free)
	return l.unlocated, nil
}

// eachRow visits a site's rows in every target.
func (l *localiser) eachRow(s *site, visit func(i int, row []float64)) (count int) {
	for _, target := range l.targets {
		for first := 0; first < target.Rows; first += l.model.Size {
			for _, state := range s.states {
				visit(count, target.Row(first+state))
				count++
			}
		}
	}
	return count
}

func (l *localiser) gather(dst *linalg.Matrix, s *site) *linalg.Matrix {
	dst.Resize(l.eachRow(s, func(int, []float64) {}), l.Members)
	l.eachRow(s, func(i int, row []float64) { copy(dst.Row(i), row) })
	return dst
}

func (l *localiser) scatter(source *linalg.Matrix, s *site) {
	l.eachRow(s, func(i int, row []float64) { copy(row, source.Row(i)) })
}

// changeAt is nil if no observation reaches the site.
func (l *localiser) changeAt(s *site) *change {
	in := &l.innovation
	l.among, l.weights, l.d = l.among[:0], l.weights[:0], l.d[:0]
	for _, n := range s.near {
		if i := l.slot[n.row]; i >= 0 {
			l.among, l.weights = append(l.among, i), append(l.weights, n.weight)
		}
	}
	if len(l.among) == 0 {
		return nil
	}
	l.s.Resize(len(l.among), l.Members)
	if l.Scheme == Perturbed {
		l.change.left = &l.s
		l.change.right.Resize(len(l.among), l.Members)
		for j, i := range l.among {
			vec.Scale(l.s.Row(j), l.weights[j], in.s.Row(i))
			copy(l.change.right.Row(j), l.gains.Row(i))
		}
		return &l.change
	}
	for j, i := range l.among {
		precision := 1.0
		if in.independent {
			precision = l.weights[j] / in.variance[i]
		}
		vec.Scale(l.s.Row(j), math.Sqrt(precision), in.s.Row(i))
		l.d = append(l.d, math.Sqrt(precision)*in.d[i])
	}
	if !in.independent {
		d := linalg.Column(l.d)
		in.factorNoise(&l.factor, l.among, l.weights)
		linalg.SolveLower(&l.factor, &l.s)
		linalg.SolveLower(&l.factor, &d)
	}
	c, _ := l.solver.solve(Transform, &l.s, l.d, nil)
	return c
}

// solveTapered sets l.gains to (taper∘(s·sᵀ) + R)⁻¹·(D − s), with D as in solve. A taper that reaches
// round the ring need not be semi-definite; then the diagonal is raised until the sum is.
func (l *localiser) solveTapered() {
	in, m := &l.innovation, len(l.located)
	l.rng.Normals(l.block.Resize(m, l.Members).Flat())
	if !in.independent {
		l.gains.Product(in.wholeFactor(), &l.block)
	} else {
		l.gains.Resize(m, l.Members)
		for i, variance := range in.variance {
			vec.Scale(l.gains.Row(i), math.Sqrt(variance), l.block.Row(i))
		}
	}
	perturbedGaps(&l.gains, &in.s, in.d)
	for extra := 0.0; extra < 1e6; extra = max(4*extra, 1e-3) {
		l.factor.Resize(m, m)
		for i, row := range l.located {
			for j, other := range l.located[:i] {
				value := l.taper(l.places.Observations[row], l.places.Observations[other])
				if value != 0 {
					value *= vec.Dot(in.s.Row(i), in.s.Row(j))
				}
				if !in.independent {
					value += in.cov.At(row, other)
				}
				l.factor.Set(i, j, value)
			}
			l.factor.Set(i, i, (1+extra)*vec.Dot(in.s.Row(i), in.s.Row(i))+in.variance[i])
		}
		if _, indefinite := linalg.Cholesky(&l.factor); !indefinite {
			break
		} else if extra == 0 {
			l.posterior.Events.Repairs++
		}
	}
	linalg.SolveFactored(&l.factor, &l.gains)
}
