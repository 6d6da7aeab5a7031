// Package catalog ties each method's name to its options, its demands on a model, and its filter.
package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
)

// A Method is a kind of filter.
type Method struct {
	Name    string
	Options []string
	// Refuse says why the method cannot run on a model, and what would, or is "".
	Refuse func(m *model.Evaluator, o Options) string
	// Floats estimates the filter's memory, in float64s, on a trajectory of some steps.
	Floats func(m *model.Evaluator, o Options, steps int) float64
	Build  func(m *model.Evaluator, o Options) filter.Filter
	// MayBatch says that Build is cheap, and on some models gives a filter.Batch.
	MayBatch bool
	// MayFlock says that Build gives a filter.Flocking.
	MayFlock bool

	// Only a method that a program has registered has these.
	Defaults map[string]float64
	Version  string
}

var all = slices.Concat(particleMethods(), []*Method{gridMethod}, gaussianMethods(), ensembleMethods())

// Register adds a program's own method. It must not run beside anything that reads a scenario.
func Register(m *Method) error {
	if Find(m.Name) != nil {
		return fmt.Errorf("there is already a method %q", m.Name)
	}
	for _, name := range m.Options {
		if slices.Contains(FilterKeys, name) || name == "lag" || Catalogue[name].Type > Real {
			return fmt.Errorf("%s: the option %q has another meaning in scenarios; rename it", m.Name, name)
		}
	}
	for _, name := range m.Options {
		if _, known := Catalogue[name]; !known {
			Catalogue[name] = between(nil, -unbounded, unbounded)
		}
	}
	all = append(all, m)
	return nil
}

// FilterKeys are those of a [[filter]] that are no options.
var FilterKeys = []string{"method", "label", "assumed", "estimate", "reset", "published"}

// Default is an option's value where the scenario gives none, or nil.
func (m *Method) Default(name string) any {
	value, own := m.Defaults[name]
	switch {
	case !own:
		return Catalogue[name].Default
	case Catalogue[name].Type == Count:
		return int(value)
	}
	return value
}

// Find is the method of a name, or nil.
func Find(name string) *Method {
	for _, m := range all {
		if m.Name == name {
			return m
		}
	}
	return nil
}

// Names lists the methods.
func Names() []string { return Having("") }

// Having lists the methods that have an option, or all if it is "".
func Having(option string) (names []string) {
	for _, m := range all {
		if option == "" || slices.Contains(m.Options, option) {
			names = append(names, m.Name)
		}
	}
	return names
}

// needsLikelihood is why a method that weighs by the observation's density cannot run, or "".
func needsLikelihood(m *model.Evaluator) string {
	if why := m.Observation.NoDensity(); strings.Contains(why, ";") { // it has its remedy
		return "it weighs by the density of the observation, but " + why
	} else if why != "" {
		return "it weighs by the density of the observation, but " + why + "; give every observation some noise, or use a Gaussian filter"
	}
	return ""
}

// needsMoments is why a method that uses only means and covariances cannot run, or "".
func needsMoments(m *model.Evaluator) string {
	for _, s := range []*model.Stage{m.Prior, m.Process, m.Observation} {
		if !s.Noise.HasVariance() {
			return "it uses covariances, but " + s.Noise.At.Key + " has none; raise df above 2, or use a particle filter"
		}
	}
	for _, l := range m.Learned {
		if !l.InMeans {
			return "it learns from shifts in the mean, but " + l.Name + " appears only in covariances; estimate it with a particle filter, or sweep it"
		}
	}
	return ""
}

func refuseDual(o Options) string {
	if o["estimation"] == "dual" {
		return "dual estimation runs two Gaussian filters; use ekf, ukf or cdkf, or estimation = \"joint\""
	}
	return ""
}
