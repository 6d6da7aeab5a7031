package engine

import (
	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// Stepper builds one filter, to be fed by hand. Programs reach it through filterbench.Study.Stepper.
func Stepper(cell *study.Cell, v *study.Variant, replicateNumber int) (record.Stepper, error) {
	return replicate.NewStepper(cell, v, replicateNumber)
}
