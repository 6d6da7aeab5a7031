// Package formula parses formulas, differentiates them, and compiles them to run over arrays.
package formula

import (
	"fmt"
	"slices"
)

// MaxDepth is the deepest nesting that a formula may have.
const MaxDepth = 200

// mostProducts bounds a chain of @.
const mostProducts = 16

// A Kind is a kind of Expr.
type Kind uint8

const (
	Number   Kind = iota
	Name          // Text
	Indexed       // Text[Args...]
	Call          // Text(Args...)
	Operator      // Text, with one or two Args
	Text          // in quotes
	TextTest      // the comparison Text of a name, Args[0], with the text Args[1]
	Reduce        // Text(Args[0] for Counter in range(Args[1], Args[2]))
)

// An Expr is a parsed formula.
type Expr struct {
	Kind   Kind
	Column int // in characters, from 1
	Text   string
	Quoted bool // a name in backticks
	Value  float64
	Args   []*Expr

	Counter string
}

// Walk calls visit with e and everything in it.
func (e *Expr) Walk(visit func(*Expr)) {
	visit(e)
	for _, arg := range e.Args {
		arg.Walk(visit)
	}
}

// A SyntaxError is the first mistake in a formula's text.
type SyntaxError struct {
	Column  int
	Message string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("column %d: %s", e.Column, e.Message) }

// Binding strengths. A sign binds less tightly than a power, so -x^2 is -(x^2).
const (
	bindOr = iota + 1
	bindAnd
	bindNot
	bindComparison
	bindSum
	bindProduct
	bindSign
	bindPower
)

var binding = map[string]int{
	"or": bindOr, "and": bindAnd,
	"<": bindComparison, "<=": bindComparison, ">": bindComparison, ">=": bindComparison,
	"==": bindComparison, "!=": bindComparison,
	"+": bindSum, "-": bindSum, "*": bindProduct, "/": bindProduct, "@": bindProduct, "^": bindPower,
}

type parser struct {
	scanner
	depth int
}

// Parse reads a formula.
func Parse(text string) (*Expr, *SyntaxError) { return parse(scanner{text: []rune(text)}) }

func parse(s scanner) (*Expr, *SyntaxError) {
	p := parser{scanner: s}
	p.next()
	e := p.expression(0)
	if p.token.kind != endToken {
		p.unexpected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return e, nil
}

func (p *parser) unexpected(wanted string) {
	switch t := p.token; {
	case t.kind == endToken:
		p.fail(t.column, "the formula ends where %s should follow", wanted)
	case wanted[0] == '"' || wanted == "an operator":
		if t.kind != symbolToken || t.text == "(" {
			p.fail(t.column, "expected %s before %q; a product needs *", wanted, t.text)
		}
		fallthrough
	default:
		p.fail(t.column, "expected %s, not %q", wanted, t.text)
	}
}

func (p *parser) accept(symbol string) bool {
	if p.token.kind != symbolToken || p.token.text != symbol {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(fmt.Sprintf("%q", symbol))
	}
}

// expression reads operands joined by operators that bind more tightly than least.
func (p *parser) expression(least int) *Expr {
	left := p.operand()
	compared, products := false, 0
	for p.token.kind == symbolToken && binding[p.token.text] > least {
		operator := p.token
		strength := binding[operator.text]
		if compared && strength == bindComparison {
			p.fail(operator.column, "comparisons do not chain; write a < b and b < c")
		}
		compared = strength == bindComparison
		if operator.text == "@" {
			products++
		}
		if products > mostProducts {
			p.fail(operator.column, "more than %d products follow each other; name some with let", mostProducts)
		}
		if strength < bindProduct {
			products = 0
		}
		p.next()
		var right *Expr
		if strength == bindPower {
			right = p.nested(bindSign)
		} else {
			right = p.expression(strength)
		}
		left = &Expr{Kind: Operator, Column: operator.column, Text: operator.text, Args: []*Expr{left, right}}
		if compared {
			markTextTest(left)
		}
	}
	return left
}

func (p *parser) nested(least int) *Expr {
	p.depth++
	if p.depth > MaxDepth {
		p.fail(p.token.column, "the formula is nested deeper than %d; name its parts with let", MaxDepth)
		return nil
	}
	e := p.expression(least)
	p.depth--
	return e
}

func (p *parser) operand() *Expr {
	t := p.token
	e := &Expr{Column: t.column, Text: t.text, Quoted: t.quoted, Value: t.value}
	switch {
	case t.kind == numberToken:
		p.next()
	case t.kind == textToken:
		p.next()
		e.Kind = Text
	case t.kind == nameToken:
		p.next()
		p.afterName(e)
	case p.accept("("):
		e = p.nested(0)
		p.expect(")")
	case p.accept("+"):
		e = p.nested(bindSign)
	case p.accept("-"):
		e.Kind, e.Args = Operator, []*Expr{p.nested(bindSign)}
	case p.accept("not"):
		e.Kind, e.Args = Operator, []*Expr{p.nested(bindNot)}
	default:
		p.unexpected("a number or a name")
	}
	return e
}

func (p *parser) afterName(e *Expr) {
	switch {
	case p.accept("["):
		e.Kind, e.Args = Indexed, p.arguments()
		p.expect("]")
	case p.accept("("):
		e.Kind, e.Args = Call, p.arguments()
		if p.isWord("for") {
			p.reduction(e)
		}
		p.expect(")")
	default:
		e.Kind = Name
	}
}

func (p *parser) arguments() (args []*Expr) {
	for more := true; more; more = p.accept(",") {
		args = append(args, p.nested(0))
	}
	return args
}

// IsName reports whether text can stand in a formula as a name, without backticks.
func IsName(text string) bool {
	runes := []rune(text)
	return len(runes) > 0 && startsName(runes[0]) && !isKeyword(text) &&
		!slices.ContainsFunc(runes, func(r rune) bool { return !continuesName(r) })
}
