package model

import (
	"fmt"
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

func isProduct(e *formula.Expr) bool { return e.Kind == formula.Operator && e.Text == "@" }

// shapeOf is the shape of a formula in which arrays may stand without their indices. If ok is false, a mistake has
// been reported.
func (s *scope) shapeOf(e *formula.Expr) (shape Shape, ok bool) {
	switch {
	case e.Kind == formula.Name || e.Kind == formula.Indexed:
		a, _ := s.array(e.Text)
		if len(e.Args) >= len(a.shape) || s.counters[e.Text] != nil {
			return nil, true
		}
		return a.shape[len(e.Args):], true
	case e.Kind == formula.Reduce:
		return nil, true
	case isProduct(e):
		left, right, ok := s.factorShapes(e)
		if !ok {
			return nil, false
		}
		return slices.Concat(left[:len(left)-1], right[1:]), true
	}

	for _, arg := range e.Args {
		other, ok := s.shapeOf(arg)
		switch {
		case !ok:
			return nil, false
		case shape == nil:
			shape = other
		case other != nil && !slices.Equal(shape, other):
			s.Fail(e, fmt.Sprintf("the shapes do not fit: %s joins %v and %v; make them alike, or multiply with @",
				e.Text, shape, other))
			return nil, false
		}
	}
	return shape, true
}

// factorShapes are those on the two sides of @, if they fit.
func (s *scope) factorShapes(e *formula.Expr) (left, right Shape, ok bool) {
	left, leftOK := s.factorShape(e.Args[0])
	right, rightOK := s.factorShape(e.Args[1])
	if !leftOK || !rightOK {
		return nil, nil, false
	}
	if inner := left[len(left)-1]; inner != right[0] {
		s.Fail(e, fmt.Sprintf("the shapes do not fit: %v @ %v; give the left %d columns, or the right %d rows",
			left, right, right[0], inner))
		return nil, nil, false
	}
	return left, right, true
}

func (s *scope) factorShape(e *formula.Expr) (Shape, bool) {
	shape, ok := s.shapeOf(e)
	if ok && shape == nil && !s.failed(s.buildAt(e)) {
		s.Fail(e, "each side of @ is an array without an index, as in F @ x, and this is a single value; "+
			`remove the index, multiply with *, or give a let a size, as in let."v[n]"`)
	}
	return shape, shape != nil
}

// product is the element of a @ b that the formula is for.
func (s *scope) product(e *formula.Expr) formula.Node {
	shape, ok := s.shapeOf(e)
	switch {
	case !ok:
		return s.unknown()
	case shape.Size() == 1 && s.shape.Size() == 1, shape == nil, s.anyShape && s.entry == nil:
		return s.multiply(e, e.Args[0], e.Args[1], shape.indices([]float64{0}))
	case len(s.entry) == len(shape):
		return s.multiply(e, e.Args[0], e.Args[1], s.entry)
	case s.entry == nil && s.index != nil && slices.Equal(shape, s.shape):
		s.usedIndex = true
		return s.multiply(e, e.Args[0], e.Args[1], shape.indices(s.index))
	}
	return s.Fail(e, fmt.Sprintf("the shapes do not fit: this product is %v, and its formula is for %v; "+
		"give the matrix a row for each element, or pick one row, as in F[0] @ x", shape, s.shape))
}

// multiply is an entry of left @ right, which is Σ left[…, n]·right[n, …].
func (s *scope) multiply(e, left, right *formula.Expr, entry [][]float64) formula.Node {
	if factor, rest := s.splitFactor(left); factor != nil { // c·A @ x is c·(A @ x)
		return s.Mul(s.buildAt(factor), s.multiply(e, rest, right, entry))
	}
	leftShape, _ := s.shapeOf(left)
	rightShape, _ := s.shapeOf(right)
	if isProduct(left) && len(rightShape) == 1 {
		if middle, _ := s.shapeOf(left.Args[1]); len(middle) == 2 { // A @ B @ x is A @ (B @ x)
			inner := *e
			inner.Args = []*formula.Expr{left.Args[1], right}
			return s.multiply(e, left.Args[0], &inner, entry)
		}
	}

	length := rightShape[0]
	if !s.spend(e, float64(length*(left.Size()+right.Size()+1))) {
		return s.unknown()
	}
	row, column := entry[:len(leftShape)-1], entry[len(leftShape)-1:]
	inner := func(n int) [][]float64 { return [][]float64{{float64(n)}} }
	rightAt := func(n int) formula.Node { return s.buildAt(right, slices.Concat(inner(n), column)...) }
	if len(column) == 0 {
		elements := s.elements(right, length)
		rightAt = func(n int) formula.Node { return elements[n] }
	}
	return s.fold(length, s.Add, formula.Zero, func(n int) formula.Node {
		return s.Mul(s.buildAt(left, slices.Concat(row, inner(n))...), rightAt(n))
	})
}

// splitFactor parts c·A into the single value and the array, if e is such.
func (s *scope) splitFactor(e *formula.Expr) (factor, rest *formula.Expr) {
	if e.Kind != formula.Operator || e.Text != "*" {
		return nil, nil
	}
	for side, arg := range e.Args {
		if shape, _ := s.shapeOf(arg); shape == nil {
			return arg, e.Args[1-side]
		}
	}
	return nil, nil
}

// elements are the terms of a list, which is the same for every place of the formula.
func (s *scope) elements(e *formula.Expr, length int) []formula.Node {
	inner := s.apart(nil, nil)
	inner.anyShape = s.anyShape
	inner.counters = maps.Clone(s.counters)
	maps.DeleteFunc(inner.counters, func(_ string, values []float64) bool { return len(values) > 1 })
	inner.entry = [][]float64{count(length)}

	whole := inner.Build(e, inner)
	if !s.charge(e, float64(length*s.SizeOnRing(whole)), 0) {
		whole = s.unknown()
	}
	terms := make([]formula.Node, length)
	for place := range terms {
		terms[place] = s.AtPlace(whole, place)
	}
	return terms
}

// row gives the terms of an argument that is a list, such as P[regime]. It reports false for anything else.
func (s *scope) row(e *formula.Expr) ([]formula.Node, bool) {
	shape, ok := s.shapeOf(e)
	switch {
	case !ok:
		return []formula.Node{s.unknown()}, true
	case len(shape) != 1 || isProduct(e) && slices.Equal(shape, s.shape) && s.shape.Size() == 1:
		return nil, false
	case !s.spend(e, float64(shape[0]*e.Size())):
		return []formula.Node{s.unknown()}, true
	}
	terms := make([]formula.Node, shape[0])
	for n := range terms {
		terms[n] = s.buildAt(e, []float64{float64(n)})
	}
	return terms, true
}
