package unrolled

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Link is what the smoother keeps of a step, in rows that count from the record's LinkRows. The step's estimate is
// Mean + L·u′, where u′ has the variances D of the belief. Given the step's data, the u of the estimate before is
//
//	u = μ + T·u′ + e,  with e independent of u′.
//
// The step finds this tie by taking u along as further rows of its Gaussian, so going back inverts nothing.
type Link struct {
	Mean Span
	L    Triangle
	T    Span     // by rows
	Rest Gaussian // μ + e
}

// Smoothed is the rows that a step back writes.
type Smoothed struct {
	Size     int      // in rows
	Estimate          // of the link's step
	U        Gaussian // of the step before
}

// The sources of a step back.
const (
	FromSmoothed = iota // of the step after
	FromLink
)

// layOutSmoother has a link's L keep its diagonal if the estimate is that before inflation.
func (c *Code) layOutSmoother(record *Span, n int, uninflated bool) {
	var link, smoothed Span
	c.Link = Link{link.next(n), link.nextTriangle(n, !uninflated), link.next(n * n), link.nextGaussian(n, true)}
	c.Smoothed.Estimate, c.Smoothed.U = smoothed.nextEstimate(n, !uninflated), smoothed.nextGaussian(n, true)
	c.Smoothed.Size = smoothed.Count
	if uninflated {
		c.Shared = record.next(1)
	}
	c.LinkRows = record.next(link.Count)
}

// withTie puts the u of the state before below a forecast, whose first columns answer to that state's. Inflation by λ
// counts as noise that is added after an estimate, which so shares 1/λ² of its variance with the belief.
func (w *writer) withTie(forecast, before algebra.Gaussian) algebra.Factor {
	if !w.Smooths {
		return forecast.Factor
	}
	tie := algebra.Identity(len(before.D))
	if w.Shared.Count == 0 {
		return forecast.Above(tie)
	}
	shared := w.Row(FromRecord, w.Shared.First)
	for i := range tie {
		tie[i][i] = shared
	}
	apart := algebra.Independent(w.Scaled(w.MulSub(shared, shared, algebra.One), before.D))
	return forecast.Above(tie).Plus(apart, len(forecast.L))
}

// writeLink takes the state and the tie as the update left them, and the belief whose u′ some scales have multiplied.
func (w *writer) writeLink(updated joint, belief algebra.Gaussian, scales algebra.Vector, own algebra.Factor) {
	n, link := w.Model.Size, w.results[w.LinkRows.First:]
	perScale := make(algebra.Vector, n)
	for j, scale := range scales {
		perScale[j] = w.Div(algebra.One, scale)
	}
	rescaled := make(algebra.Matrix, 2*n)
	for i, row := range updated.L {
		rescaled[i] = w.Products(row, perScale)
	}

	estimate := belief
	if w.Shared.Count > 0 {
		estimate.Mean, estimate.L = updated.Mean[:n], rescaled[:n]
		w.Shared.write(w.results, w.inflation(1/w.Inflation))
	}
	w.Link.Mean.write(link, estimate.Mean...)
	w.Link.L.write(link, estimate.L)
	w.Link.T.write(link, slices.Concat(rescaled[n:]...)...)

	own, _ = w.triangularise(own, n, w.ProcessRule)
	w.Link.Rest.write(link, algebra.Gaussian{Mean: updated.Mean[n:], Factor: own})
	all := w.Sum(own.D)
	w.require(w.Op(vec.LessEq, all, w.Constant(math.MaxFloat64)))
}

// compileBack is the step back of Rauch, Tung and Striebel (1965), from the smoothed u′ of a link to its estimate, and
// to the smoothed u.
func (c *Code) compileBack(a *model.Unrolling) *model.Routine {
	results, later := make(algebra.Vector, c.Smoothed.Size), c.Smoothed.U.read(a.Algebra, FromSmoothed)
	through := func(mean algebra.Vector, m algebra.Matrix) algebra.Gaussian {
		factor := algebra.Factor{L: a.Product(m, later.L), D: later.D}
		return algebra.Gaussian{Mean: a.AddApplied(mean, m, later.Mean), Factor: factor}
	}
	estimate := through(c.Link.Mean.read(a.Algebra, FromLink), c.Link.L.read(a.Algebra, FromLink))
	estimate.Mean = a.Clipped(estimate.Mean)
	c.Smoothed.Estimate.write(a.Algebra, results, estimate, algebra.One, algebra.Zero)

	rest := c.Link.Rest.read(a.Algebra, FromLink)
	earlier := through(rest.Mean, slices.Collect(slices.Chunk(c.Link.T.read(a.Algebra, FromLink), len(rest.Mean))))
	earlier.Factor = a.Triangular(earlier.Plus(rest.Factor, 0))
	c.Smoothed.U.write(results, earlier)
	return a.Compile(results)
}

// BeginBack makes the smoothed u′ that of the latest record, which no later data revise.
func (c *Code) BeginBack(smoothed, record *linalg.Matrix) {
	u := &c.Smoothed.U
	mean, l, d, filtered := u.Mean.In(smoothed), u.L.In(smoothed), u.D.In(smoothed), c.D.In(record)
	mean.Zero()
	l.Zero()
	d.CopyFrom(&filtered)
}

// SetT sets one lane from the slopes of u along standard normal z′, in which the belief has some Cholesky factor.
func (l Link) SetT(m *linalg.Matrix, lane int, slopes, root *linalg.Matrix) {
	for i := range root.Rows {
		for j := range root.Rows {
			m.Set(l.T.First+i*root.Rows+j, lane, perUnit(slopes.At(i, j), root.At(j, j)))
		}
	}
}
