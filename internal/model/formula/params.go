package formula

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Params are the values that some machines run with.
type Params struct {
	values  []float64
	lanes   linalg.Matrix
	version int
}

// Set copies new values. Unless lanes is nil, its row j gives LaneParam j a value for each lane.
func (p *Params) Set(values []float64, lanes *linalg.Matrix) {
	p.version++
	p.values = append(p.values[:0], values...)
	if lanes == nil {
		p.lanes.Resize(0, 1)
		return
	}
	p.lanes.Clone(lanes)
}

// Lanes is how many values each LaneParam has.
func (p *Params) Lanes() int { return p.lanes.Cols }

// InLane sets dst to the values that one lane has.
func (p *Params) InLane(dst []float64, lane int) []float64 {
	dst = append(dst[:0], p.values...)
	p.lanes.CopyColumn(dst, min(lane, p.lanes.Cols-1))
	return dst
}

// Version rises with each call of Set.
func (p *Params) Version() int { return p.version }

// A paramCode computes terms of the params, once for each set of values. It does so just as constants are folded,
// so a param gives the same bits as the number written in its place.
type paramCode struct {
	steps    []paramStep
	position map[Node]int // of each term's step
	arity    int          // the most of any call
}

type paramStep struct {
	node
	places   int       // on the ring, or 1
	operands []int     // earlier steps
	constant []float64 // of a constant or a table
	function *Function // of a call
}

// paramTerms hold the results of a paramCode, each with a row for each place and a column for each lane.
type paramTerms struct {
	values []linalg.Matrix
	point  []float64 // a call's arguments
}

// compileParams makes the code for some fixed terms.
func (g *Graph) compileParams(roots []Node) paramCode {
	code := paramCode{position: map[Node]int{}}
	for position, id := range g.reachable(roots...) {
		step := paramStep{node: g.nodes[id], constant: g.Values(id)}
		step.places = max(len(step.constant), 1)
		for _, operand := range g.operands(id) {
			step.operands = append(step.operands, code.position[operand])
			step.places = max(step.places, code.steps[code.position[operand]].places)
		}
		if step.kind == callNode {
			step.function = g.calls[step.bits].Function
			code.arity = max(code.arity, step.function.Arity)
		}

		code.position[id] = position
		code.steps = append(code.steps, step)
	}
	return code
}

func (c *paramCode) newTerms() paramTerms {
	terms := paramTerms{make([]linalg.Matrix, len(c.steps)), make([]float64, c.arity)}
	singles := make([]float64, len(c.steps)) // enough for most terms
	for i, step := range c.steps {
		if step.constant != nil {
			terms.values[i] = linalg.Column(step.constant)
		} else {
			terms.values[i].Data = singles[i : i+1 : i+1]
		}
	}
	return terms
}

func (c *paramCode) evaluate(terms *paramTerms, values []float64, lanes *linalg.Matrix) {
	for i := range c.steps {
		step, result := &c.steps[i], &terms.values[i]
		perLane := step.uses&UsesLaneParams != 0 && lanes.Rows > 0
		switch {
		case step.constant != nil:
		case step.kind == paramNode && perLane:
			copy(result.Resize(1, lanes.Cols).Data, lanes.Row(int(step.bits)))
		case step.kind == paramNode:
			result.Resize(1, 1).Data[0] = values[step.bits]
		case perLane:
			result.Resize(step.places, lanes.Cols)
			for place := range step.places {
				step.apply(result.Row(place), terms.point, func(j int) []float64 {
					operand := &terms.values[step.operands[j]]
					return operand.Row(min(place, operand.Rows-1))
				})
			}
		default:
			result.Resize(step.places, 1)
			step.apply(result.Data, terms.point, func(j int) []float64 { return terms.values[step.operands[j]].Data })
		}
	}
}

func (s *paramStep) apply(dst, point []float64, operand func(j int) []float64) {
	if s.function != nil {
		s.function.over(dst, point[:s.function.Arity], operand)
		return
	}
	last := len(s.operands) - 1
	vec.Apply(s.op, dst, operand(0), operand(min(1, last)), operand(last))
}
