// Package filterbench runs studies of Bayesian filters from Go, and lets a program add its own filters
// and model functions to them. Scenarios, tables and methods are those of the command; see its manual.
package filterbench

import (
	"os"

	"github.com/filterbench/filterbench/internal/cli"
)

// Main runs the filterbench command on the program's arguments, and exits. A program that registers its
// own filters and then calls Main has them in every command.
func Main() { os.Exit(cli.Execute()) }
