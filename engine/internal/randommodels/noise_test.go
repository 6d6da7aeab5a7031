package randommodels_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"
)

// A law has mean 0 and variance 1.
type law struct {
	name    string
	draw    func(rng *rand.Rand) float64
	density func(z float64) float64
}

const studentDF = 9

var (
	studentsT   = distuv.StudentsT{Sigma: math.Sqrt((studentDF - 2.0) / studentDF), Nu: studentDF}
	studentPeak = studentsT.Prob(0)

	normal = law{"normal", (*rand.Rand).NormFloat64,
		func(z float64) float64 { return math.Exp(-z*z/2) / math.Sqrt(turn) }}
	uniform = law{"uniform",
		func(rng *rand.Rand) float64 { return (rng.Float64() - 0.5) * math.Sqrt(12) },
		func(z float64) float64 { return indicator(z*z <= 3) / math.Sqrt(12) }}
	laplace = law{"laplace",
		func(rng *rand.Rand) float64 { return (rng.ExpFloat64() - rng.ExpFloat64()) / math.Sqrt2 },
		func(z float64) float64 { return math.Exp(-math.Sqrt2*math.Abs(z)) / math.Sqrt2 }}
	student = law{"student_t",
		func(rng *rand.Rand) float64 {
			return distuv.StudentsT{Sigma: studentsT.Sigma, Nu: studentDF, Src: rng}.Rand()
		},
		func(z float64) float64 { return studentPeak / math.Pow(1+z*z/(studentDF-2), (studentDF+1)/2) }}
)

// An entry is a way for noise w to join a value v, with a positive factor c.
type entry struct {
	format string // of v, w and c
	result func(v, w, c float64) float64
	undo   func(v, result, c float64) (w, slope float64) // and |∂w/∂result|
}

var (
	added = entry{"%[1]s + %[2]s",
		func(v, w, _ float64) float64 { return v + w },
		func(v, result, _ float64) (w, slope float64) { return result - v, 1 }}
	namedEntries = []entry{
		added,
		{"%[1]s - %[2]s*%[3]s",
			func(v, w, c float64) float64 { return v - w*c },
			func(v, result, c float64) (w, slope float64) { return (v - result) / c, 1 / c }},
		{"(%[1]s*%[3]s + %[2]s)/%[3]s",
			func(v, w, c float64) float64 { return v + w/c },
			func(v, result, c float64) (w, slope float64) { return (result - v) * c, c }},
		{"%[1]s + 4*%[3]s*(exp(%[2]s/4) - 1)",
			func(v, w, c float64) float64 { return v + 4*c*math.Expm1(w/4) },
			func(v, result, c float64) (w, slope float64) {
				grown := 1 + (result-v)/(4*c)
				return 4 * math.Log(grown), 1 / (c * grown)
			}},
	}
)

// A variable is a state or an observation: a value, and noise that joins it.
type variable struct {
	name  string
	angle bool
	value term
	entry
	factor   term
	wrapping string // a format for the whole formula of an angle
	law      law
	mean, sd term
}

func (v *variable) noise(p *point, rng *rand.Rand) float64 {
	return v.mean.at(p) + v.sd.at(p)*v.law.draw(rng)
}

// join gives the variable's result for a value, in its standard form.
func (v *variable) join(value float64, p *point, rng *rand.Rand) float64 {
	result := v.result(value, v.noise(p, rng), v.factor.at(p))
	if v.angle {
		return wrap(result)
	}
	return result
}

// density is that of a result. An angle's is summed over the turns.
func (v *variable) density(result float64, p *point) (total float64) {
	value, factor, mean, sd := v.value.at(p), v.factor.at(p), v.mean.at(p), v.sd.at(p)
	turns := 0.0
	if v.angle {
		result = value + wrap(result-value)
		turns = 4
	}
	for j := -turns; j <= turns; j++ {
		w, slope := v.undo(value, result+j*turn, factor)
		if !math.IsNaN(w) {
			total += v.law.density((w-mean)/sd) / sd * slope
		}
	}
	return total
}

// formula is the variable's, with its noise if that is named.
func (v *variable) formula(named bool) string {
	text := v.value.text
	if named {
		text = "(" + fmt.Sprintf(v.format, text, "w"+v.name, v.factor.text) + ")"
	}
	return fmt.Sprintf(v.wrapping, text)
}

// list writes a TOML array of texts.
func list(variables []*variable, text func(v *variable) string) string {
	var quoted []string
	for _, v := range variables {
		quoted = append(quoted, `"`+text(v)+`"`)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// distribution writes the variables' noise as a TOML table.
func distribution(variables []*variable, named bool) string {
	laws := list(variables, func(v *variable) string { return v.law.name })
	keys := []string{
		"dist = " + laws,
		"mean = " + list(variables, func(v *variable) string { return v.mean.text }),
		"sd = " + list(variables, func(v *variable) string { return v.sd.text }),
	}
	if strings.Contains(laws, student.name) {
		keys = append(keys, fmt.Sprint("df = ", studentDF))
	}
	if named {
		keys = append(keys, "names = "+list(variables, func(v *variable) string { return "w" + v.name }))
	}
	return "{ " + strings.Join(keys, ", ") + " }"
}
