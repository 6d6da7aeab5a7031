package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// The density of an angle y is that of its noise summed over all turns, Σⱼ p(y + 2πj). Narrow noise needs only the
// nearest turn, and does not come here.
const (
	negligibleChance = 1e-6 // of the draws that the sum may leave out
	mostTurns        = 8    // on either side; what lies beyond is spread evenly round the circle
	mostCombinations = 250  // of the turns of correlated angles
)

// A wrapping holds one such sum.
type wrapping struct {
	reaches linalg.Matrix // how far from its mean the noise carries each angle, in each lane
	turns   []int         // that each row needs on either side, in any lane

	rows, components []int
	mean, target     linalg.Matrix
	joint            bool          // whether correlated angles are summed over all combinations of their turns
	z                linalg.Matrix // the standardised noise of each row
	work, far        linalg.Matrix
}

func (n *noiseCode) findShapeReaches() {
	n.shapeReaches = make([]float64, n.Size)
	for _, v := range n.variables {
		if !n.IsCount(v.First) && n.traits.HasDensity {
			vec.Fill(n.shapeReaches[v.First:][:v.Len], dist.Reach(n.shapes[v.First], negligibleChance))
		}
	}
}

// reach is how far from 0 component c goes but for a negligible chance, in the lanes that Prepare gave it.
func (n *Noise) reach(c int) []float64 {
	if n.reachVersion != n.version {
		n.reachVersion = n.version
		n.reaches.Resize(n.Size, n.values.Cols).Zero()
		for j := range n.parts {
			n.widenReaches(&n.parts[j])
		}
	}
	return n.reaches.Row(c)
}

func (n *Noise) widenReaches(p *part) {
	n.work.Resize(2, n.values.Cols)
	reach, offset := n.work.Row(0), n.work.Row(1)
	for c, shapeReach := range n.shapeReaches {
		if p.correlated() {
			vec.Unary(vec.Sqrt, reach, n.values.Row(p.entry(c, c)))
		} else {
			copy(reach, n.values.Row(p.sd+c))
		}
		vec.Scale(reach, shapeReach, reach)
		if p.offset != absent {
			vec.Unary(vec.Abs, offset, n.values.Row(p.offset+c))
			vec.Binary(vec.Add, reach, reach, offset)
		}
		vec.Binary(vec.Max, n.reaches.Row(c), n.reaches.Row(c), reach)
	}
}

// reachesRound reports whether the noise can carry an angle in any of the rows further than half a turn.
func (s *Stage) reachesRound(mean *linalg.Matrix, rows []int) (reaches bool) {
	w := &s.wrapping
	if s.Named {
		s.findNamedReaches(mean)
	}
	w.turns = linalg.Sized(w.turns, s.Rows)
	for _, row := range rows {
		w.turns[row] = 0
		if !s.Space.IsAngle(row) {
			continue
		}
		if reach := vec.Largest(s.reach(row)); reach > math.Pi {
			w.turns[row] = int(min(math.Ceil(reach/turn-0.5), mostTurns))
			reaches = true
		}
	}
	return reaches
}

func (s *Stage) reach(row int) []float64 {
	if s.Named {
		return s.wrapping.reaches.Row(row)
	}
	return s.Noise.reach(row)
}

// findNamedReaches evaluates the stage at both ends of the noise. A formula that has a density is monotone in it.
func (s *Stage) findNamedReaches(mean *linalg.Matrix) {
	w, x := &s.wrapping, s.x
	w.reaches.Resize(s.Rows, x.Cols).Zero()
	for _, side := range [...]float64{-1, 1} {
		w.z.Resize(s.Noise.Size, x.Cols)
		for c := range s.Noise.Size {
			vec.Binary(vec.Mul, w.z.Row(c), s.Noise.reach(c), []float64{side})
		}
		s.Evaluate(w.far.Resize(s.Rows, x.Cols), &x, &w.z)

		for _, row := range s.Space.Angles() {
			reach, centre := w.reaches.Row(row), mean.Row(row)
			for lane, far := range w.far.Row(row) {
				if distance := math.Abs(far - centre[lane]); distance > reach[lane] {
					reach[lane] = distance
				} else if math.IsNaN(far) && !notFinite(centre[lane]) { // past the end of a log, which has no bound
					reach[lane] = math.Inf(1)
				}
			}
		}
	}
	s.bind(&x, nil)
}

// Each level of the sum has these rows of scratch.
const (
	workSum = iota
	workTerm
	workScratch
	workLikeliest
	workLikeliestZ
	workRows
)

// addWrappedLogDensity follows reachesRound.
func (s *Stage) addWrappedLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) {
	w, n, lanes := &s.wrapping, s.Noise, len(logW)
	w.mean, w.target = *mean, *target
	w.rows = append(w.rows[:0], rows...)
	w.components = w.rows
	if s.Named {
		w.components = s.solve(mean, target, lanes, 0).components(rows)
	}

	combinations, levels := 1, 1
	for _, row := range rows[:len(rows)-1] {
		if w.turns[row] > 0 && combinations <= mostCombinations {
			combinations *= 2*w.turns[row] + 1
			levels++
		}
	}
	w.joint = combinations <= mostCombinations
	w.z.Resize(len(rows), lanes)
	w.work.Resize(levels*workRows, lanes)

	if len(n.parts) == 1 {
		s.sumTurns(logW, 0, 0, 0)
		return
	}
	n.addMixtureLogDensity(logW, func(term []float64, j int) { s.sumTurns(term, j, 0, 0) })
}

// sumTurns adds the log density, under part j, of the listed rows from first on, given the noise of those before.
// Each turn of a correlated angle leaves other densities to the rows after it, so the sum recurs. Where that would
// give too many combinations, those rows are given the likeliest turn alone.
func (s *Stage) sumTurns(dst []float64, j, first, level int) {
	w := &s.wrapping
	work := w.work.RowRange(level*workRows, (level+1)*workRows)
	sum, term, scratch := work.Row(workSum), work.Row(workTerm), work.Row(workScratch)
	likeliest, likeliestZ := work.Row(workLikeliest), work.Row(workLikeliestZ)

	for i := first; i < len(w.rows); i++ {
		turns, z := w.turns[w.rows[i]], w.z.Row(i)
		if turns == 0 {
			s.turnLogDensity(term, j, i, 0, scratch)
			vec.Binary(vec.Add, dst, dst, term)
			continue
		}

		affectsRest := s.Noise.parts[j].correlated() && i < len(w.rows)-1
		recurs := affectsRest && w.joint && turns < mostTurns
		vec.Fill(sum, math.Inf(-1))
		vec.Fill(likeliest, math.Inf(-1))
		clear(likeliestZ)
		for t := -turns; t <= turns; t++ {
			s.turnLogDensity(term, j, i, float64(t), scratch)
			if recurs {
				s.sumTurns(term, j, i+1, level+1)
			} else if affectsRest {
				vec.Binary(vec.Less, scratch, likeliest, term)
				vec.Apply(vec.Select, likeliestZ, scratch, z, likeliestZ)
				vec.Binary(vec.Max, likeliest, likeliest, term)
			}
			dist.AddInLogs(sum, term, scratch)
		}
		if turns == mostTurns {
			s.addTails(sum, j, i, term, scratch)
		}

		vec.Binary(vec.Add, dst, dst, sum)
		if recurs {
			return
		}
		copy(z, likeliestZ)
	}
}

// turnLogDensity sets term to the log density of listed row i in one turn, given the rows before it.
func (s *Stage) turnLogDensity(term []float64, j, i int, turns float64, scratch []float64) {
	w, n := &s.wrapping, s.Noise
	c := w.components[i]
	if n.IsCount(c) {
		clear(term)
		vec.Shift(term, dist.Poisson{}.AddLogDensity(term, w.target.Row(c), dist.Args{w.mean.Row(c)}, scratch), term)
		clear(w.z.Row(i))
		return
	}

	sd := s.standardise(term, j, i, turns)
	constant := subtractLog(term, sd, scratch)
	z := w.far.Resize(1, len(term)).Data // a copy, which the shape may overwrite
	copy(z, w.z.Row(i))
	constant += n.shapes[c].AddLogDensity(term, z, scratch)
	vec.Shift(term, constant, term)
}

// standardise sets row i of z to the noise that leads to one turn, in units of the sd that it returns. It sets
// logSlope to log |∂w/∂y|, or to −∞ in the lanes whose noise does not reach that turn.
func (s *Stage) standardise(logSlope []float64, j, i int, turns float64) (sd []float64) {
	w, n := &s.wrapping, s.Noise
	row, c, z := w.rows[i], w.components[i], w.z.Row(i)
	if s.Named {
		solved := s.solve(&w.mean, &w.target, len(z), turns)
		copy(z, solved.noise(row))
		copy(logSlope, solved.logSlope(row))
		s.ruleOutUnreached(logSlope, z)
		for lane, value := range z {
			if notFinite(value) {
				z[lane] = 0
			}
		}
	} else {
		s.Space.Subtract(z, row, w.target.Row(row), w.mean.Row(row))
		vec.Shift(z, turns*turn, z)
		clear(logSlope)
	}

	if turns != 0 { // so that no lane depends on how wide the others are
		reached := w.far.Resize(1, len(z)).Data
		vec.Binary(vec.Less, reached, []float64{(math.Abs(turns) - 0.5) * turn}, s.reach(row))
		vec.Apply(vec.Select, logSlope, reached, logSlope, []float64{math.Inf(-1)})
	}

	n.subtractOffset(z, j, c)
	if p := &n.parts[j]; !p.correlated() {
		sd = n.values.Row(p.sd + c)
	} else {
		factor := n.partFactor(j, w.components)
		for before := range i {
			vec.Apply(vec.MulSub, z, factor.Entry(i, before), w.z.Row(before), z)
		}
		sd = factor.Entry(i, i)
	}
	divide(z, sd)
	return sd
}

// addTails adds, in logs, the turns beyond the last on either side. By the midpoint rule they sum to the chance of
// noise beyond a further half turn, over 2π.
func (s *Stage) addTails(sum []float64, j, i int, term, scratch []float64) {
	w := &s.wrapping
	shape := s.Noise.shapes[w.components[i]]
	for _, side := range [...]float64{-1, 1} {
		s.standardise(term, j, i, side*(mostTurns+0.5))
		for lane, z := range w.z.Row(i) {
			if !notFinite(term[lane]) && !notFinite(z) {
				below := shape.CDF(z)
				term[lane] = math.Log(min(below, 1-below) / turn)
			}
		}
		dist.AddInLogs(sum, term, scratch)
	}
}
