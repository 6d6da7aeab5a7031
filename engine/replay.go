package engine

import (
	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// Replay computes one replicate again from its address. It is what results are handed to print or draw one.
func Replay(cell *study.Cell, world *study.World, number int) *record.Example {
	return replicate.NewReplay(cell, world, number)
}
