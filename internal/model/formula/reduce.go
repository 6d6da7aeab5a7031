package formula

import "slices"

// isWord reports whether the next token is a name that has a meaning only where no other name could stand.
func (p *parser) isWord(word string) bool {
	return p.token.kind == nameToken && !p.token.quoted && p.token.text == word
}

func (p *parser) expectWord(word string) {
	if !p.isWord(word) {
		p.fail(p.token.column, "expected %s here, as in sum(x[j] for j in range(n))", word)
	}
	p.next()
}

// reduction makes a Reduce of a call whose one argument is followed by for. Further clauses nest within the first.
func (p *parser) reduction(e *Expr) {
	if e.Text != "sum" && e.Text != "prod" || len(e.Args) != 1 {
		p.fail(p.token.column, "for belongs in sum or prod, as in sum(x[j] for j in range(n))")
		return
	}
	body := e.Args[0]
	for clauses := 1; ; clauses++ {
		p.clause(e)
		if !p.isWord("for") {
			e.Args[0] = body
			return
		}
		if p.depth+clauses > MaxDepth {
			p.fail(p.token.column, "the formula is nested deeper than %d; name its parts with let", MaxDepth)
		}
		e.Args[0] = &Expr{Column: p.token.column, Text: e.Text}
		e = e.Args[0]
	}
}

// clause reads for j in range(n), or range(a, b).
func (p *parser) clause(e *Expr) {
	p.next()
	if p.token.kind != nameToken {
		p.unexpected("a name to count with")
	}
	e.Kind, e.Counter = Reduce, p.token.text
	p.next()
	p.expectWord("in")
	column := p.token.column
	p.expectWord("range")
	p.expect("(")
	ends := p.arguments()
	p.expect(")")

	switch len(ends) {
	case 1:
		ends = slices.Insert(ends, 0, &Expr{Kind: Number, Column: column})
	case 2:
	default:
		p.fail(column, "range takes an end, or a start and an end; for a stride, write it in the index, as in x[2*j]")
	}
	e.Args = append([]*Expr{nil}, ends...)
}

// Size is how many numbers, names and operations e has.
func (e *Expr) Size() (size int) {
	e.Walk(func(*Expr) { size++ })
	return size
}

// Fold joins the terms from first to before end, by + or ·. It builds each just before its use, so that few are needed
// at once. Short runs are chains, in which products fuse with their sums. Those are joined in pairs, so the
// derivatives of n terms take n·log n operations.
func Fold(first, end int, term func(n int) Node, join func(a, b Node) Node, empty Node) Node {
	const run = 16
	if end-first > run {
		half := (first + end) / 2
		return join(Fold(first, half, term, join, empty), Fold(half, end, term, join, empty))
	}
	result := empty
	for n := first; n < end; n++ {
		result = join(result, term(n))
	}
	return result
}
