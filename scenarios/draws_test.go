package scenarios

import (
	"strings"
	"testing"
)

const outbreak = `[params]
beta = 2
[model]
states = ["S", "I"]
observations = ["cases"]
let.infected = "Binomial(S, 1 - exp(-beta*I/100*dt))"
next.S = "S - infected"
next.I = "I + infected"
observe.cases = "Poisson(I)"
initial = { S = 99, I = 1 }
[truth]
steps = 10
[[filter]]
method = "sir"
`

func TestMistakesWithDraws(t *testing.T) {
	mustRead(t, outbreak)
	for settings, want := range map[string]string{
		"model.next.I=rbinom(I, 0.5)":                      `unknown function "rbinom"; did you mean the distribution Binomial(n, p)?`,
		"model.observe.cases=dnorm(I, 1)":                  "Normal(mean, sd)",
		"model.next.I=binomial(I, 0.5)":                    "Binomial(n, p)",
		"model.next.I=Poison(I)":                           "Poisson",
		"model.next.I=Binomial(I)":                         "write Binomial(n, p)",
		"model.next.I=Bernoulli(beta)":                     "out of range; Bernoulli(p) needs",
		"model.next.I=Binomial(I, beta)":                   "out of range; Binomial(n, p) needs",
		"model.next.I=Normal(I, -1)":                       "out of range; Normal(mean, sd) needs",
		"model.next.I=Categorical(0.5, 0.2)":               "out of range",
		"params.beta=Gamma(2, 1)":                          "may stand only in next, let, initial and observe",
		"model.process_noise.sd=infected":                  "infected holds a draw",
		"model.observe.cases=infected":                     "infected holds a draw",
		"model.observe.cases=2*Poisson(I)":                 "add log_density.cases",
		"model.observe.cases=Poisson(Gamma(I, 1))":         "its whole formula",
		"model.observation_noise.sd=1":                     "covers nothing",
		"model.prior.sd=1":                                 "covers nothing",
		"model.initial.S=I;model.initial.I=S":              "S is defined in terms of itself",
		"model.initial.R=0":                                `unknown state "R"`,
		"model.log_density.I=0":                            `unknown observation "I"`,
		"model.log_density.cases=Normal(0, 1)":             "takes no distribution",
		"model.substeps=2;model.max_step=0.1":              "keep one of them",
		"model.max_step=0":                                 "give a positive length",
		"model.max_step=1e-9":                              "more than 1000000 substeps",
		`model.accumulators=["i"]`:                         `did you mean "I"`,
		"model.diffusion.I=1":                              "diffusion goes with a rate",
		"model.discrete.I=1":                               "give at least 2",
		"model.discrete.S=3":                               "S is 99, but as a discrete state it takes the whole values 0 to 2",
		"model.discrete.I=2;model.process_noise.sd=[1, 1]": "give it an sd of 0",

		"model.discrete.I=9;truth.first_guess=true": "off its values",
		"filter.sir.method=kf":                      "use ekf or ukf",
		"filter.sir.method=rpf":                     "whose n must be whole; use sir",
		"filter.sir.reset=k == 3":                   "remove reset",
		"filter.sir.smooth=true;model.substeps=2":   "several substeps",
		"filter.sir.method=ekf;model.discrete.I=9":  "I is discrete",

		"filter.sir.reset=k == 3;filter.sir.method=open_loop": "remove reset",
	} {
		t.Run(settings, func(t *testing.T) { checkRefused(t, outbreak, strings.Split(settings, ";"), want) })
	}

	checkRefused(t, strings.Replace(outbreak, ", I = 1", "", 1), nil, "s.toml:10: model.initial: the state I has no start")
	checkRefused(t, strings.Replace(outbreak, `next.I = "I + infected"`, `rate.I = "Normal(0, 1)"`, 1), nil,
		"s.toml:8: model.rate.I, column 1", "use diffusion")
}

func TestDistributionsReserveNoName(t *testing.T) {
	mustRead(t, strings.Replace(outbreak, "beta = 2", "beta = 2\nBeta = 3\nNormal = 1", 1),
		"model.next.I=I + Normal*Beta(Beta, Normal)")
}
