package filterbench

import (
	"cmp"
	"errors"

	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/model/formula"
)

// A Function is a part of a model that is written in Go, and that formulas call as Name(a, b, …).
type Function struct {
	Name      string
	Arguments int
	Version   string // as for a Method
	// Evaluate depends on its arguments alone, and is called from many goroutines at once. Filters that
	// need its slopes take central differences.
	Evaluate func(args []float64) float64
}

// RegisterFunction adds a function. Call it before any scenario is loaded, as from main.
func RegisterFunction(f Function) error {
	if f.Arguments < 1 || f.Evaluate == nil {
		return errors.New("a function needs at least one argument, and an Evaluate")
	}
	version := cmp.Or(f.Version, build.ID())
	return formula.Register(f.Name, &formula.Function{Arity: f.Arguments, Version: version, Evaluate: f.Evaluate})
}
