package catalog

import "math"

// A Type is the type of an option's value: int, float64, string or bool.
type Type uint8

const (
	Count Type = iota
	Real
	Choice
	Flag
)

// An Option is a setting of one or more methods.
type Option struct {
	Type     Type
	Default  any // nil if there is none
	Required bool
	Min, Max float64
	Above    bool // Min itself is not allowed
	Choices  []string
}

func count(fallback any, least, most float64) Option {
	return Option{Type: Count, Default: fallback, Min: least, Max: most}
}

func between(fallback any, least, most float64) Option {
	return Option{Type: Real, Default: fallback, Min: least, Max: most}
}

func positive(fallback any, most float64) Option {
	return Option{Type: Real, Default: fallback, Max: most, Above: true}
}

// choice has the first as its default. The order is that of the filter package's constants.
func choice(choices ...string) Option {
	return Option{Type: Choice, Default: choices[0], Choices: choices}
}

func required(o Option) Option {
	o.Required = true
	return o
}

var (
	flag      = Option{Type: Flag, Default: false}
	unbounded = math.Inf(1)
)

// Counts this large are refused for their memory, which says more than a bare limit would.
const huge = 1e15

// noLag is longer than any trajectory.
const noLag = math.MaxInt32 - 1

// Catalogue describes every option.
var Catalogue = map[string]Option{
	"particles":     count(1000, 1, huge),
	"resampling":    choice("systematic", "multinomial", "stratified", "residual"),
	"ess_threshold": between(1.0, 0, 1),
	"lookahead":     choice("sample", "mean"),
	"kernel":        choice("epanechnikov", "gaussian"),
	"bandwidth":     between(1.0, 0, unbounded),
	"proposal":      choice("ekf", "ukf"),
	"shrinkage":     between(0.98, 0, 1),

	"cells": required(count(nil, 2, huge)),
	"min":   required(between(nil, -unbounded, unbounded)),
	"max":   required(between(nil, -unbounded, unbounded)),

	"inflation":  positive(1.0, unbounded),
	"alpha":      positive(1.0, unbounded),
	"beta":       between(2.0, -unbounded, unbounded),
	"kappa":      between(0.0, -unbounded, unbounded),
	"augmented":  flag,
	"delta":      between(math.Sqrt(3), 1, unbounded),
	"background": positive(1.0, unbounded),

	"rank": count(nil, 1, huge),

	"members":            count(40, 2, huge),
	"adaptive_inflation": flag,
	"rotate":             flag,
	"radius":             positive(nil, unbounded),

	"smooth":     flag,
	"lag":        count(nil, 0, noLag),
	"estimation": choice("joint", "dual"),
	"forgetting": positive(1.0, 1),
}

// Options are the values of a method's options. One without a value is absent.
type Options map[string]any

func get[T any](o Options, name string) T {
	value, _ := o[name].(T)
	return value
}

func (o Options) count(name string) int    { return get[int](o, name) }
func (o Options) real(name string) float64 { return get[float64](o, name) }
func (o Options) flag(name string) bool    { return get[bool](o, name) }

func (o Options) choice(name string) int {
	for i, choice := range Catalogue[name].Choices {
		if choice == o[name] {
			return i
		}
	}
	return 0
}

func (o Options) lag() int {
	if o["lag"] == nil {
		return noLag
	}
	return o.count("lag")
}

// history is how many steps a smoother keeps.
func (o Options) history(steps int) float64 {
	if !o.flag("smooth") {
		return 0
	}
	return float64(min(o.lag()+1, steps))
}

// Number is the value of a count or a real.
func (o Options) Number(name string) float64 { return o.real(name) + float64(o.count(name)) }
