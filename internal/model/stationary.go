package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A stationaryLaw is that of the block x ← c + F·x + G·w, at some values of the params:
//
//	mean = Σ Fᵏ·c,  root·rootᵀ = Σ Fᵏ·G·Gᵀ·Fᵏᵀ,
//
// summed over all k ≥ 0. Its matrices have a row for each of Model.StationaryRows.
type stationaryLaw struct {
	model *Evaluator
	block *Stage
	lane  *OneLane // nil until the params differ from lane to lane

	mean, root linalg.Matrix
	slopes     linalg.Matrix // of the mean, along each estimated param

	// What it has been solved for:
	version int // of the params; 0 if it has not
	dt      float64
	learned []float64

	point, value, jacobian, wanted linalg.Matrix
	power, sum, next, wide         linalg.Matrix
	factors                        linalg.Factoriser
	z, deviations, atMean, atDraws linalg.Matrix
}

// newStationaryLaw is nil unless some state's prior is stationary.
func (m *Evaluator) newStationaryLaw() *stationaryLaw {
	if m.stationary == nil {
		return nil
	}
	return &stationaryLaw{model: m, block: m.stationary.newStage(&m.params, slices.Clone(m.scalars))}
}

// solve is for some values of the estimated params. It does nothing if all is as it was.
func (l *stationaryLaw) solve(learned []float64) error {
	m, scalars := l.model, l.block.scalars
	copy(scalars, m.Prior.scalars)
	if !(scalars[scalarDt] > 0) {
		scalars[scalarDt] = m.Dt
	}
	l.block.fitSubsteps()
	if l.version == m.params.Version() && l.dt == scalars[scalarDt] && slices.Equal(l.learned, learned) {
		return nil
	}

	l.version, l.dt, l.learned = 0, scalars[scalarDt], append(l.learned[:0], learned...)
	copy(l.point.Resize(m.Size, 1).Zero().Data[m.Own:], learned)
	if err := l.block.Noise.takeParams(); err != nil {
		return err
	}
	if err := l.linearise(); err != nil {
		return err
	}
	l.takeMove()
	if !l.sumPowers() {
		return fmt.Errorf("%s: there is no stationary distribution, since the move of %s has an eigenvalue of "+
			"modulus 1 or more; change the params, or give a diffuse prior", m.spec.StartAt().Key, l.lasting())
	}
	l.mean.Product(&l.sum, l.ofBlock(&l.next, &l.value))
	if err := l.findSlopes(); err != nil {
		return err
	}
	l.version = m.params.Version()
	return nil
}

// linearise sets the block's value and its Jacobian, at l.point.
func (l *stationaryLaw) linearise() error {
	if err := l.block.Noise.Prepare(&l.point); err != nil {
		return err
	}
	slopes, err := l.block.Linearise(l.value.Resize(l.model.Size, 1), &l.point)
	if err != nil {
		return err
	}

	rows := l.model.StationaryRows
	l.jacobian.Resize(len(rows), l.block.tangentColumns()).Zero()
	for e, slope := range slopes.Value {
		if i, inBlock := slices.BinarySearch(rows, int(slopes.Row[e])); inBlock {
			l.jacobian.Row(i)[slopes.Col[e]] += slope
		}
	}
	return nil
}

// ofBlock sets dst to the block's rows of a matrix.
func (l *stationaryLaw) ofBlock(dst, all *linalg.Matrix) *linalg.Matrix {
	dst.Resize(len(l.model.StationaryRows), all.Cols)
	for i, row := range l.model.StationaryRows {
		copy(dst.Row(i), all.Row(row))
	}
	return dst
}

// takeMove sets l.power to F, and l.root to a square root of G·Gᵀ.
func (l *stationaryLaw) takeMove() {
	rows := l.model.StationaryRows
	l.power.Resize(len(rows), len(rows))
	for i := range rows {
		for j, row := range rows {
			l.power.Set(i, j, l.jacobian.At(i, row))
		}
	}
	if l.block.Named {
		alongNoise := l.jacobian.Columns(l.model.Size, l.jacobian.Cols)
		l.wide.Product(&alongNoise, l.block.Noise.Factor())
	} else {
		l.ofBlock(&l.wide, l.block.Noise.Factor())
	}
	l.factors.Triangularise(&l.root, &l.wide, nil)
}

// sumPowers doubles the terms of both sums at each round (Smith 1968), and reports whether they converge. It leaves
// Σ Fᵏ in l.sum. Its rounds tell an eigenvalue of 1 − 10⁻¹⁰ from one of 1 that has been rounded.
func (l *stationaryLaw) sumPowers() (converged bool) {
	const mostRounds, negligible = 42, 1e-60
	n := l.power.Rows
	l.sum.Resize(n, n).Identity(1)
	for range mostRounds {
		if !vec.Finite(l.power.Flat()) {
			return false
		}
		if least, most := vec.Range(l.power.Flat()); max(-least, most) < negligible {
			return true
		}
		later := l.wide.Clone(&l.root).Widen(l.root.Cols)
		linalg.AddProduct(&later, &l.power, &l.root)
		l.factors.Triangularise(&l.root, &l.wide, nil)

		vec.AddScaled(l.sum.Flat(), 1, l.next.Product(&l.power, &l.sum).Flat())
		l.next.Product(&l.power, &l.power)
		l.power, l.next = l.next, l.power
	}
	return false
}

// lasting names a state whose start does not die away, once sumPowers has failed.
func (l *stationaryLaw) lasting() string {
	i := slices.IndexFunc(l.power.Flat(), func(x float64) bool { return !(math.Abs(x) < 1e-60) })
	return l.model.StateName(l.model.StationaryRows[max(i, 0)/l.power.Cols])
}

// findSlopes takes ∂mean/∂θ = Σ Fᵏ·∂f/∂θ, with the move f at the mean.
func (l *stationaryLaw) findSlopes() error {
	m := l.model
	if m.Learned == nil {
		return nil
	}
	l.putMean(&l.point, 0)
	if err := l.linearise(); err != nil {
		return err
	}
	alongParams := l.jacobian.Columns(m.Own, m.Size)
	l.slopes.Product(&l.sum, &alongParams)
	return nil
}

func (l *stationaryLaw) putMean(x *linalg.Matrix, lane int) {
	for i, row := range l.model.StationaryRows {
		x.Set(row, lane, l.mean.Data[i])
	}
}

// inLane is the law for the params of a lane of x.
func (l *stationaryLaw) inLane(x *linalg.Matrix, lane int) (*stationaryLaw, error) {
	m, own := l.model, l
	if m.signature.perLane > 0 && m.ParamLanes() > 1 {
		if l.lane == nil {
			l.lane = m.OneLane()
		}
		l.lane.Take(lane)
		own = l.lane.law
	}
	learned := x.RowRange(m.Own, m.Size)
	learned.CopyColumn(l.wanted.Resize(learned.Rows, 1).Data, lane)
	return own, own.solve(l.wanted.Data)
}

// draw puts the means in the block's rows of x, and sets l.deviations to a draw about them. Where the lanes have params
// of their own, those without a law get NaN, and it is an error only if none has one.
func (l *stationaryLaw) draw(x *linalg.Matrix, rng *random.Stream) (err error) {
	n := len(l.model.StationaryRows)
	l.z.Resize(n, x.Cols)
	for i := range n {
		rng.Normals(l.z.Row(i))
	}
	l.deviations.Resize(n, x.Cols).Zero()

	together, solved := x.Cols, false // lanes that share a law
	if l.model.Learned != nil || l.model.ParamLanes() > 1 {
		together = 1
	}
	for from := 0; from < x.Cols; from += together {
		var own *stationaryLaw
		own, err = l.inLane(x, from)
		solved = solved || err == nil
		for i, row := range l.model.StationaryRows {
			means, deviations := x.Row(row)[from:][:together], l.deviations.Row(i)[from:][:together]
			if err != nil {
				vec.Fill(means, math.NaN())
				continue
			}
			vec.Fill(means, own.mean.Data[i])
			for j, entry := range own.root.Row(i) {
				vec.AddScaled(deviations, entry, l.z.Row(j)[from:][:together])
			}
		}
	}
	if solved {
		return nil
	}
	return err
}

// deviate follows draw, and adds the deviations to x.
func (l *stationaryLaw) deviate(x *linalg.Matrix) {
	for i, row := range l.model.StationaryRows {
		vec.AddScaled(x.Row(row), 1, l.deviations.Row(i))
	}
}

// addDeviations follows draw. It adds them to x, and to dst what that changes in the prior's stage.
func (l *stationaryLaw) addDeviations(dst, x *linalg.Matrix) {
	prior := l.model.Prior
	prior.Evaluate(l.atMean.Resize(x.Rows, x.Cols), x, nil)
	l.deviate(x)
	prior.Evaluate(l.atDraws.Resize(x.Rows, x.Cols), x, nil)
	vec.AddScaled(l.atDraws.Flat(), -1, l.atMean.Flat())
	for row := range l.model.Own {
		vec.AddScaled(dst.Row(row), 1, l.atDraws.Row(row))
	}
}

// addColumns widens the root of a prior that has some slopes. The last of its columns are those of the estimated
// params, which move the means from the row firstMoved on.
func (l *stationaryLaw) addColumns(root *linalg.Matrix, slopes *linalg.Sparse, firstMoved int) {
	m := l.model
	firstParam := root.Cols - len(m.Learned)
	own := root.Widen(l.root.Cols)
	for e, slope := range slopes.Value {
		row := int(slopes.Row[e])
		i, inBlock := slices.BinarySearch(m.StationaryRows, int(slopes.Col[e]))
		if !inBlock {
			continue
		}
		vec.AddScaled(own.Row(row), slope, l.root.Row(i))
		for j := 0; row >= firstMoved && j < len(m.Learned); j++ {
			root.Row(row)[firstParam+j] += slope * l.slopes.At(i, j) * math.Sqrt(m.Learned[j].Var)
		}
	}
}
