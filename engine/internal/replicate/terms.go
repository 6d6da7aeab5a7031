package replicate

import (
	"math"
	"sync"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A term is a quantity in each lane.
type term = formula.Node

// terms write arithmetic on lanes. It runs as a model's formulas do, and so gives a lane the same bits in any company.
type terms struct {
	*formula.Graph
	outputs []formula.Output
}

// programs holds what has been compiled, by all that decides it. A sweep's cells mostly share theirs.
var programs sync.Map

// newMachine runs what write sets, which must follow from the key alone.
func newMachine(key any, write func(t *terms)) *formula.Machine {
	program, known := programs.Load(key)
	if !known {
		t := &terms{Graph: formula.NewGraph()}
		write(t)
		program, _ = programs.LoadOrStore(key, t.Compile(t.outputs))
	}
	return program.(*formula.Program).NewMachine(nil)
}

// set makes x a row of the result.
func (t *terms) set(row int, x term) {
	t.outputs = append(t.outputs, formula.Output{Node: x, Row: row, Count: 1})
}

func (t *terms) abs(x term) term  { return t.Op(vec.Abs, x) }
func (t *terms) sqrt(x term) term { return t.Op(vec.Sqrt, x) }
func (t *terms) exp(x term) term  { return t.Op(vec.Exp, x) }

func (t *terms) scale(factor float64, x term) term { return t.Mul(t.Constant(factor), x) }

// addProduct is sum + a·b.
func (t *terms) addProduct(sum, a, b term) term { return t.Op(vec.MulAdd, a, b, sum) }

// choose is yes where a test is not 0, and no elsewhere.
func (t *terms) choose(test, yes, no term) term { return t.Op(vec.Select, test, yes, no) }

// wrap moves an angle by whole turns into [−π, π).
func (t *terms) wrap(angle term) term {
	turns := t.Op(vec.Floor, t.addProduct(t.Constant(0.5), angle, t.Constant(1/(2*math.Pi))))
	return t.Op(vec.MulSub, turns, t.Constant(2*math.Pi), angle)
}

// polynomial takes its coefficients from the highest power down.
func (t *terms) polynomial(coefficients []float64, x term) term {
	sum := t.Constant(coefficients[0])
	for _, c := range coefficients[1:] {
		sum = t.addProduct(t.Constant(c), sum, x)
	}
	return sum
}
