package vec

import "github.com/filterbench/filterbench/internal/num/native"

// Parts are equal stretches of a row, such as the particles of several filters side by side. Each method is the
// function of its name on every part in turn, with the same bits, and with a result or a scalar for each. The
// processor then overlaps the short loops.
type Parts struct{ Count, Length, Stride int }

// Whole is a row of some length as its only part.
func Whole(length int) Parts { return Parts{1, length, length} }

// Of is part i of a row.
func (p Parts) Of(row []float64, i int) []float64 { return row[i*p.Stride:][:p.Length] }

// FillGaps repeats the last element of each part up to the next.
func (p Parts) FillGaps(row []float64) {
	for i := range p.Count {
		end := i*p.Stride + p.Length
		Fill(row[end:(i+1)*p.Stride], row[end-1])
	}
}

func (p Parts) in(row []float64) native.Array {
	return native.Rows(row[:(p.Count-1)*p.Stride+p.Length], p.Stride)
}

func (p Parts) oneEach(values []float64) native.Array { return native.Rows(values[:p.Count], 1) }

func (p Parts) suit(kernel *native.Kernel) bool { return p.Length >= short && kernel.Ready() }

func (p Parts) Largest(tops, x []float64) {
	if p.suit(largestKernel) {
		largestKernel.RunOnRows(p.Count, p.Length, p.oneEach(tops), p.in(x))
		return
	}
	for i := range p.Count {
		tops[i] = Largest(p.Of(x, i))
	}
}

// ExpWeightsAndDot is ExpWeights, and then the Dot of the weights and x.
func (p Parts) ExpWeightsAndDot(sums, squares, dots, w, logW, tops, x []float64) {
	if p.suit(weightsAndDotKernel) {
		weightsAndDotKernel.RunOnRows(p.Count, p.Length,
			p.oneEach(sums), p.oneEach(squares), p.in(w), p.in(logW), p.oneEach(tops), p.oneEach(dots), p.in(x))
		return
	}
	for i := range p.Count {
		sums[i], squares[i] = ExpWeights(p.Of(w, i), p.Of(logW, i), tops[i])
		dots[i] = Dot(p.Of(w, i), p.Of(x, i))
	}
}

var weightsAndDotKernel = native.New("weights and dot", func(b *native.Body) {
	const dot, x = 5, 6
	b.SumProducts(dot, 0, describeWeights(b), b.Load(x, 0))
})

func (p Parts) Dot(sums, a, b []float64) {
	if p.suit(dotKernel) {
		dotKernel.RunOnRows(p.Count, p.Length, p.oneEach(sums), p.in(a), p.in(b))
		return
	}
	for i := range p.Count {
		sums[i] = Dot(p.Of(a, i), p.Of(b, i))
	}
}

func (p Parts) WeightedSquares(sums, w, x, centres []float64) {
	if p.suit(weightedSquaresKernel) {
		weightedSquaresKernel.RunOnRows(p.Count, p.Length, p.oneEach(sums), p.in(w), p.in(x), p.oneEach(centres))
		return
	}
	for i := range p.Count {
		sums[i] = WeightedSquares(p.Of(w, i), p.Of(x, i), centres[i])
	}
}

func (p Parts) WeightBelow(below, upTo, w, x, limits []float64) {
	if p.suit(weightBelowKernel) {
		weightBelowKernel.RunOnRows(p.Count, p.Length,
			p.oneEach(below), p.oneEach(upTo), p.in(w), p.in(x), p.oneEach(limits))
		return
	}
	for i := range p.Count {
		below[i], upTo[i] = WeightBelow(p.Of(w, i), p.Of(x, i), limits[i])
	}
}

func (p Parts) AddSquares(dst, x, centres []float64, factor float64) {
	if p.suit(addSquaresKernel) {
		addSquaresKernel.RunOnRows(p.Count, p.Length, p.in(dst), p.in(x), p.oneEach(centres), native.One(&factor))
		return
	}
	for i := range p.Count {
		AddSquares(p.Of(dst, i), p.Of(x, i), centres[i], factor)
	}
}

func (p Parts) AddAngleSquares(dst, angles, centres []float64, factor float64) {
	for i := range p.Count {
		AddAngleSquares(p.Of(dst, i), p.Of(angles, i), centres[i], factor)
	}
}
