// Command filterbench compares Bayesian filters on models written as formulas.
package main

import "github.com/filterbench/filterbench"

func main() { filterbench.Main() }
