package doubt_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

var decay = strings.Replace(base, `next.x = "x"`, `rate.x = "-a*x"`, 1) + "[params]\na = 0.1\n"

func TestALongStepIsFoundAndTheSubstepsNamedWouldDo(t *testing.T) {
	noise := column(40, jitter)
	gaps := func(long float64) string {
		return table("time,y", 5000, func(i float64) []any { return []any{i + when(i > 3210, long, 0), jitter(i)} })
	}
	pulse := table("u,y", 3000, func(i float64) []any { return []any{when(i == 2345, 60, 1+0.3*jitter(i)), jitter(i)} })
	const irregular = `data={time="time", irregular=true}`
	const driven = `model.inputs=["u"]; truth.input.u=1; model.rate.x="-a*u*x"`

	for _, e := range []example{
		{name: "unstable", settings: "params.a=10", data: noise},
		{name: "where one step and two half steps agree", settings: "params.a=10.98", data: noise},
		{name: "stable but inaccurate", settings: "params.a=2.2", data: noise},
		{name: "euler", settings: `params.a=0.6; model.integrator="euler"`, data: noise},
		{name: "at the fixed point", settings: "params.a=10; model.prior.mean=0", data: "y\n0\n0\n"},
		{name: "particles", settings: `params.a=3; filter=[{method="sir", particles=50}]`, data: noise},
		{name: "members", settings: `params.a=3; filter=[{method="etkf"}]`, data: noise},
		{name: "grid", settings: `params.a=2.5; filter=[{method="grid", cells=200, min=-6, max=6}]`, data: noise},
		{name: "sigma points alone", data: noise,
			settings: `model.rate.x="-a*x^3"; model.prior={sd=6}; filter=[{method="ukf"}]`},
		{name: "one cell", settings: "sweep.a=[0.1, 5, 0.2]", data: noise},
		{name: "assumed", settings: `filter=[{method="kf", assumed.a=[0.1, 5]}]`},
		{name: "the truth alone", settings: `params.a=3; filter=[{method="kf", assumed.a=0.1}]`},
		{name: "one long gap", settings: irregular, data: gaps(40)},
		{name: "one stiff row", settings: driven, data: pulse},
		{name: "one stiff step", settings: `model.rate.x="-if(k == 27, 8, a)*x"`, data: noise},
		{name: "fast forcing", settings: `model.rate.x="-a*x + 3*cos(11*t)"`, data: noise},
		{name: "a later state", settings: `model.rate.x="1 - a*(x/30)^40"; truth.steps=60`},
		{name: "named noise", data: "y\n0\n0\n",
			settings: `params.a=2.5; model.rate.x="w - a*x"; model.prior={cov=0}; model.process_noise.names=["w"]`},
		{name: "small errors that add up", data: column(500, func(i float64) float64 { return math.Cos((i + 1) / 2) }),
			settings: `model.states=["x", "v"]; model.rate={x="v/2", v="-5*a*x"}; model.process_noise=false; ` +
				"model.observation_noise.cov=0.01"},
		{name: "a ring", settings: `model.states=["x[30]"]; model.observe.y="x[0]"; model.prior.mean=0; ` +
			`model.rate.x="9*a*(x[i+1] - 2*x[i] + x[i-1])"`, data: noise},
	} {
		t.Run(e.name, func(t *testing.T) {
			e.want = `raise model.substeps, since it needs`
			got := e.warnings(t, decay)
			e.judge(t, got)

			needed := 0
			for _, rest := range strings.Split(strings.ReplaceAll(got, "at least ", ""), "it needs ")[1:] {
				var count int
				fmt.Sscan(rest, &count)
				needed = max(needed, count)
			}
			if needed > 256 {
				t.Errorf("%d substeps are far more than it needs", needed)
			}
			e.settings, e.want = fmt.Sprintf("%s; model.substeps=%d", e.settings, needed), quiet
			e.judge(t, e.warnings(t, decay))
		})
	}

	check(t, decay, []example{
		{"a short step", "", noise, quiet},
		{"a short euler step", `model.integrator="euler"; model.dt=0.1`, noise, quiet},
		{"a short gap", irregular, gaps(3), quiet},
		{"a vague prior", `model.rate.x="a*x*(1 - x/3)"; model.prior.cov=1e8`, noise, quiet},
		{"nothing uncertain", "model.prior.cov=0; model.process_noise=false", noise, quiet},
		{"an sd that decays", `model.rate.x="sin(t) - 5*a*x"; model.dt=0.1; model.process_noise=false`,
			column(600, jitter), quiet},
		{"a huge mean", `model.rate.x="a"; model.prior={mean=1e12, sd=1e-3}; model.observe.y="x - 1e12"`, noise, quiet},
		{"before any run", "params.a=10", "", `^test.toml:5: model.rate.x: .* at least 8 substeps$`},
		{"in a trial", `model.rate.x="1 - a*(x/30)^40"; truth.steps=60`, "", "substeps"},
	})
}

func TestTheSubstepsNamedGiveTheExactLikelihood(t *testing.T) {
	y := []float64{0.5, -0.3, 0.2}
	mean, variance, want := 1.0, 1.0, 0.0
	for _, value := range y {
		mean, variance = mean*math.Exp(-10), variance*math.Exp(-20)+0.01
		want -= (math.Log(2*math.Pi*(variance+1)) + math.Pow(value-mean, 2)/(variance+1)) / 2
		mean, variance = mean+(value-mean)*variance/(variance+1), variance/(variance+1)
	}

	e := example{settings: "params.a=10", data: column(3, func(i float64) float64 { return y[int(i)] })}
	rows, _ := e.run(t, decay).Rows("summary")
	e.settings += fmt.Sprint("; model.substeps=", rows[0]["substeps_needed"])
	rows, _ = e.run(t, decay).Rows("summary")
	if got := rows[0]["loglik"].(float64); math.Abs(got-want) > 1e-3 {
		t.Errorf("with %s the loglik is %v, want %v", e.settings, got, want)
	}
}

// With one replicate there is no fast path.
func TestLanesNeedTheSubstepsThatALoneReplicateDoes(t *testing.T) {
	needed := func(replicates int) (all []any) {
		settings := fmt.Sprintf(`params.a=2.5; filter=[{method="sir", particles=20}]; replicates=%d`, replicates)
		rows, _ := example{settings: settings}.run(t, decay).Rows("replicates")
		for _, row := range rows {
			all = append(all, row["substeps_needed"])
		}
		return all
	}
	alone, inLanes := needed(1), needed(40)
	if alone[0] == int64(0) || inLanes[0] != alone[0] || inLanes[32] == int64(0) {
		t.Errorf("alone %v, in lanes %v", alone, inLanes)
	}
}
