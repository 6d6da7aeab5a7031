package formula

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/native"
	"github.com/filterbench/filterbench/internal/num/vec"
)

const randomRows = 6

// randomProgram has about size operations, whose results live long enough to crowd the registers.
func randomProgram(rng *rand.Rand, size int) (program *Program, rows int) {
	g := NewGraph()
	terms := []Node{Zero, One, g.Constant(-2.5), g.Scalar(0), g.FreeParam(1), g.LaneParam(0)}
	for row := range randomRows {
		terms = append(terms, g.Row(row%Sources, row))
	}
	leaves := len(terms)
	pick := func() Node {
		among := []int{len(terms), 4, 40}[rng.IntN(3)]
		if rng.IntN(5) == 0 {
			return terms[rng.IntN(leaves)]
		}
		return terms[len(terms)-1-rng.IntN(min(among, len(terms)))]
	}

	var outputs []Output
	for len(terms) < leaves+size {
		op := vec.Op(rng.IntN(int(vec.Select) + 1))
		if rng.IntN(2) == 0 {
			op = []vec.Op{vec.Add, vec.Sub, vec.Mul, vec.MulAdd, vec.MulSub}[rng.IntN(5)]
		}
		if !op.HasKernel() {
			continue
		}
		operands := []Node{pick(), pick(), pick()}[:op.Arity()]
		if size > 10 { // NaN would soon be everywhere
			operands = withinDomain(g, op, operands)
		}
		terms = append(terms, g.Op(op, operands...))
		if rng.IntN(4) == 0 || len(terms) == leaves+size {
			outputs = append(outputs, Output{Node: terms[len(terms)-1], Row: len(outputs), Count: 1})
		}
	}
	g.Seal()
	return g.Compile(outputs), len(outputs)
}

func withinDomain(g *Graph, op vec.Op, operands []Node) []Node {
	last := &operands[len(operands)-1]
	switch op {
	case vec.Sqrt, vec.Log, vec.Div, vec.Mod, vec.LogGamma, vec.Log1p, vec.Log10:
		*last = g.Add(g.Op(vec.Abs, *last), g.Constant(0.1))
	case vec.Asin, vec.Acos, vec.Exp, vec.Expm1, vec.Sin, vec.Cos, vec.Tan:
		*last = g.Op(vec.Max, g.Op(vec.Min, *last, One), g.Constant(-1))
	}
	return operands
}

func randomMatrix(rng *rand.Rand, rows, lanes int, awkward []float64) *linalg.Matrix {
	m := linalg.New(rows, lanes+rng.IntN(3))
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
		if awkward != nil && rng.IntN(8) == 0 {
			m.Data[i] = awkward[rng.IntN(len(awkward))]
		}
	}
	return new(m.Columns(0, lanes))
}

func TestMachineCodeGivesTheInterpretersBits(t *testing.T) {
	if native.Active() == native.Go {
		t.Skip("there is no machine code here")
	}
	compared, finite := 0, 0
	programs := uint64(300)
	if testing.Short() {
		programs = 40
	}
	for seed := range programs {
		size := []int{1, 3, 10, 40, 150}[seed%5]
		if seed%100 == 0 {
			size = 2500
		}
		program, rows := randomProgram(rand.New(rand.NewPCG(seed, 0)), size)
		if program.Interpreted() {
			t.Fatalf("program %d has no machine code", seed)
		}

		for _, lanes := range []int{1, 2 + int(seed%37), 64} {
			on := func(backEnd native.BackEnd) *linalg.Matrix {
				return runRandomly(rand.New(rand.NewPCG(seed, 1)), program, backEnd, rows, lanes)
			}
			interpreted := on(native.Go)
			for _, backEnd := range native.Supported()[1:] {
				for i, got := range on(backEnd).Data {
					want := interpreted.Data[i]
					if math.Float64bits(got) != math.Float64bits(want) && (got == got || want == want) {
						t.Fatalf("program %d on %v, in %d lanes: value %d is %v, want %v",
							seed, backEnd, lanes, i, got, want)
					}
					compared++
					if got-got == 0 {
						finite++
					}
				}
			}
		}
	}
	if finite < compared*3/4 {
		t.Errorf("only %d of %d values are finite, so the test shows little", finite, compared)
	}
}

// runRandomly returns the results, with the random values that lie between their rows.
func runRandomly(rng *rand.Rand, program *Program, backEnd native.BackEnd, rows, lanes int) *linalg.Matrix {
	awkward := [][]float64{nil, nil, {0, 1, -1}, {0, math.NaN(), math.Inf(1), -1e300, 1e15, 5e-324}}[rng.IntN(4)]
	var inputs Inputs
	for source := range inputs {
		inputs[source] = randomMatrix(rng, randomRows, lanes, awkward)
	}
	var params Params
	params.Set([]float64{0.3, -1.7}, []*linalg.Matrix{nil, randomMatrix(rng, 1, lanes, nil)}[rng.IntN(2)])

	dst := randomMatrix(rng, rows, lanes, nil)
	native.Use(backEnd, func() { program.NewMachine(&params).Run(dst, []float64{0.7}, &inputs) })
	return dst
}
