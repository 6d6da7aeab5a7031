package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A product is F·x: a sum whose terms are each a factor that depends on the place, times one that depends on the
// lane. Each lane gets the bits that it would get alone.
type product struct {
	places, terms   int
	operands, first int       // the rows of the scratch where x and the result start
	columns         []float64 // of F, one after the other, as far as they are numbers
	computed        *Program  // sets the other columns; nil if there are none
}

// leastFactors is the length from which a sum is worth the kernel of products.
const leastFactors = 8

// takeProducts takes out the sums that are products.
func (p *planner) takeProducts() {
	for i, output := range p.outputs {
		if output.Count > 1 {
			p.outputs[i].Node = p.withoutProducts(output.Node, output.Count)
		}
	}
}

func (p *planner) withoutProducts(root Node, places int) Node {
	isSum := func(n Node) bool { return p.nodes[n].is(vec.Add) && p.readsRows(n) && p.Uses(n)&UsesIndex != 0 }
	readers, inSum := map[Node]int{}, map[Node]bool{}
	for _, id := range p.varying(root) {
		for _, operand := range p.operands(id) {
			readers[operand]++
			inSum[operand] = isSum(id)
		}
	}
	isPart := func(n Node) bool { return isSum(n) && readers[n] == 1 && inSum[n] }

	// The summands of each sum, as they are rewritten. Those of a part pass to the sum that it is in.
	summands := map[Node][]Node{}
	return p.rewrite([]Node{root}, func(old Node, operands []Node) Node {
		if !isSum(old) {
			return p.withOperands(old, operands)
		}
		var all []Node
		for side, operand := range p.operands(old) {
			own := []Node{operands[side]}
			if isPart(operand) {
				own = summands[operand]
			}
			if len(own) > len(all) { // so a long chain is not copied at each link
				all, own = own, all
			}
			all = append(all, own...)
		}
		if isPart(old) {
			summands[old] = all
		} else if sum, ok := p.takeProduct(all, places); ok {
			return sum
		}
		return p.withOperands(old, operands)
	})[0]
}

// factors parts a term into a column of F and an element of x, if it is such.
func (p *planner) factors(n Node) (column, element Node, ok bool) {
	if !p.nodes[n].is(vec.Mul) {
		return 0, 0, false
	}
	column, element = p.nodes[n].args[0], p.nodes[n].args[1]
	if p.readsRows(column) {
		column, element = element, column
	}
	return column, element, !p.Uses(column).VariesByLane() && p.readsRows(element) && p.Uses(element)&UsesIndex == 0
}

// takeProduct gives the sum of some terms, if enough of them make a product.
func (p *planner) takeProduct(summands []Node, places int) (sum Node, ok bool) {
	var columns, elements, rest []Node
	for _, n := range summands {
		if column, element, ok := p.factors(n); ok {
			columns, elements = append(columns, column), append(elements, element)
		} else {
			rest = append(rest, n)
		}
	}
	if len(columns) < leastFactors {
		return 0, false
	}

	f := &product{places: places, terms: len(columns), operands: p.rows, columns: make([]float64, places*len(columns))}
	var computed []Output
	for j, column := range columns {
		if values := p.Values(column); values != nil {
			vec.Unary(vec.Copy, f.columns[j*places:][:places], values)
		} else {
			computed = append(computed, Output{column, j * places, places})
		}
	}
	if computed != nil {
		f.computed = p.Compile(computed)
	}
	p.preludes = append(p.preludes, prelude{terms: p.Compile(p.store(elements)), product: f})

	f.first = p.rows
	rows := make([]float64, places)
	for place := range rows {
		rows[place] = float64(f.first + place)
	}
	p.rows += places
	return p.Add(Fold(0, len(rest), func(n int) Node { return rest[n] }, p.Add, Zero), p.Ring(p.source, rows)), true
}

// A multiplier is a product in one machine.
type multiplier struct {
	*product
	values  linalg.Matrix // the columns
	machine *Machine      // nil if they are all numbers
}

func (f *product) newMultiplier(params *Params) *multiplier {
	if f.computed == nil {
		return &multiplier{product: f, values: linalg.Column(f.columns)}
	}
	return &multiplier{f, linalg.Column(slices.Clone(f.columns)), f.computed.NewMachine(params)}
}

func (f *multiplier) run(scratch *linalg.Matrix, scalars []float64) {
	if m := f.machine; m != nil && (m.version != m.params.version || !m.Uses.Fixed()) {
		m.Run(&f.values, scalars, nil)
	}
	x, result := scratch.RowRange(f.operands, f.operands+f.terms), scratch.RowRange(f.first, f.first+f.places)
	result.Zero()
	if lanes := scratch.Cols; lanes > 1 {
		vec.AddProduct(result.Data, f.values.Data, x.Data, f.places, f.terms, lanes, lanes, 1, f.places, lanes)
	} else if lanes == 1 { // as xᵀ·Fᵀ, whose rows are long
		vec.AddProduct(result.Data, x.Data, f.values.Data, 1, f.terms, f.places, f.places, f.terms, 1, f.places)
	}
}
