package doubt_test

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/filter"
)

func TestNoBuiltInStudyRaisesADoubt(t *testing.T) {
	for _, name := range configs.Names() {
		text, _ := configs.Text(name)
		check(t, text, []example{{name: name}})
	}
}

func TestChaoticStudiesNeedNoSubsteps(t *testing.T) {
	for _, name := range []string{"lorenz63-sakov", "lorenz96"} {
		text, _ := configs.Text(name)
		e := example{settings: `replicates=1; filter=[{method="etkf", inflation=1.02}]`}
		e.judge(t, e.warnings(t, text))
	}
}

func TestLowCounts(t *testing.T) {
	const counts = `model.observe.y="exp(x)"; model.observation_noise={dist="poisson"}; `
	const large = counts + "model.prior={mean=5, sd=0.1}; "
	few := column(20, func(i float64) float64 { return math.Mod(i, 3) })
	groups := table("g,y", 200, func(i float64) []any { return []any{math.Floor(i / 10), when(i < 10, 3, 150)} })
	dying := column(300, func(i float64) float64 { return math.Floor(150 * min(1, math.Exp((270-i)/3))) })
	check(t, base, []example{
		{"data", counts, few, "100% of the counts of y are below 5.*use a particle filter"},
		{"an ensemble", counts + `filter=[{method="enkf"}]`, few, "counts"},
		{"a stretch", large, dying, "counts"},
		{"simulated", counts, "", "counts"},
		{"one cell", large + `params.m=5; model.prior.mean="m"; sweep.m=[5, 0, 6]`, "", `in cell 1 \(m=0\)`},
		{"one group", large + `data.group="g"`, groups, "counts"},
		{"some replicates", counts + "model.prior={mean=3.5, sd=2}; replicates=32; seed=3", "", "counts"},
		{"particles", counts + `filter=[{method="sir"}, {method="open_loop"}]`, few, quiet},
		{"large data", large, column(20, func(i float64) float64 { return 140 + i }), quiet},
		{"large simulated", large, "", quiet},
		{"no counts", "", few, quiet},
	})
}

func TestJumps(t *testing.T) {
	const named = `model.process_noise.names=["w"]; `
	const input = `model.inputs=["u"]; truth.input.u=1; `
	const angle = `model.angles=["x", "y"]; `
	const two = `model.states=["x", "v"]; model.next.v="v"; `
	const bearing = two + `model.observe.y="atan2(v, x)"; `
	next := func(f string) string { return `model.next.x="` + f + `"` }
	const jumps = "this jumps.*particle filter"
	check(t, base, []example{
		{"if", next("if(x > 0, 0.5*x + 1, 0.9*x)"), "", "model.next.x: " + jumps},
		{"a comparison", next("x + (x < 2)"), "", jumps},
		{"equality", next("if(x == 1, 0, 1)"), "", jumps},
		{"a bare test", next("if(x, 0, 1)"), "", jumps},
		{"floor", next("floor(x*1000)/1000"), "", jumps},
		{"mod", next("mod(x + 0.3, 1)"), "", jumps},
		{"far off", next("if(x > 5e4, 0, x + 1)"), "", jumps},
		{"a window", next("x + (abs(x - 50) < 0.5)"), "", jumps},
		{"two conditions", two + next("if(x > 20 and v < -10, 0, x)"), "", jumps},
		{"only late", next("if(t > 100 and x > 0, 0, 1)"), "", jumps},
		{"by an input", input + next("x + if(x > 0, u, 0)"), "", jumps},
		{"named noise", named + next("x + if(w > 0.1, 1, 0)"), "", jumps},
		{"a let", `model.let.on="x > 0"; ` + next("x + on"), "", jumps},
		{"a rate", `model.next={}; model.rate.x="if(x > 0, -0.01, 0.01)"`, "", jumps},
		{"an observation", `model.observe.y="x > 0"; filter=[{method="etkf"}]`, "", "model.observe.y: " + jumps},
		{"a ring", `model.states=["x[5]"]; model.observe.y="x[0]"; ` + next("x[i] + (x[i+1] > 0)"), "", jumps},
		{"an estimated onset", `params.c=5; filter=[{method="ukf", estimate.c={mean=5, var=1}}]; ` +
			next("x + (t > c)"), "", jumps},
		{"one cell", `params.c=0; sweep.c=[0, 1]; ` + next("if(x > 0, x + c, 2*x)"), "", jumps},
		{"the sign of an angle", angle + next("x + if(x > 0, 1, -1)"), "", jumps},
		{"a sign", next("0.9*x - x/abs(x)"), "", jumps},
		{"a blurred driver", two + `model.next.v="v + (x > 5)"`, "", jumps},
		{"a bearing across the cut", bearing, "y\n3.0\n3.1\n-3.1\n", "list it in model.angles"},
		{"an undeclared angle", next("mod(x + pi, 2*pi) - pi"), "", "list that in model.angles"},

		{"particles", `filter=[{method="sir"}, {method="open_loop"}]; ` + next("floor(x)"), "", quiet},
		{"time", next("if(mod(k, 2) == 0 or t > 5, x, floor(t) - x)"), "", quiet},
		{"an input", input + next("if(u > 0, x, 0)"), "", quiet},
		{"a param", "params.c=2; " + next("if(c > 1, x, 0)"), "", quiet},
		{"corners", next("max(abs(x), 0.5) + min(x, 2)"), "", quiet},
		{"branches that meet", next("if(x > 2, 2 + 3*(x - 2), x) + (x > 0)*x"), "", quiet},
		{"branches that all but meet", next("if(x > 1, 0.3333*x, x^2/3)"), "", quiet},
		{"a root", next("if(x > 0, sqrt(x), 0)"), "", quiet},
		{"saturation", input + next("if(x > u, u, if(x < -u, -u, x))"), "", quiet},
		{"a triangle wave", next("abs(mod(x, 2) - 1)"), "", quiet},
		{"a guarded point", next("if(x == 0, 1, (exp(x) - 1)/x)"), "", quiet},
		{"a guarded turn", two + next("x + if(abs(v) < 1e-4, 0, 100*(1 - cos(v))/v)"), "", quiet},
		{"a guarded share", two + next("if(x + v > 0, x*v/(x + v), 0)"), "", quiet},
		{"a wrap", angle + next("mod(x + 0.1 + pi, 2*pi) - pi"), "", quiet},
		{"a wrap by if", angle + next("if(x + 0.1 > pi, x + 0.1 - 6.2832, x + 0.1)"), "", quiet},
		{"a wrap that others use", angle + two + `model.next.v="v - mod(x + pi, 2*pi)"`, "", quiet},
		{"a measured driver", two + `model.next.v="v + (x > 5)"; model.process_noise.cov=1`, "", quiet},
		{"a soft sign", next("x/(1 + abs(x))"), "", quiet},
		{"a bearing off the cut", bearing, "y\n0.1\n-0.1\n0.2\n", quiet},
		{"a declared bearing", bearing + `model.angles=["y"]`, "y\n3.0\n3.1\n-3.1\n", quiet},
	})
}

func TestDegrees(t *testing.T) {
	const angle = `model.angles=["x", "y"]; model.observation_noise={sd=0.05}; `
	const sine = `model.inputs=["u"]; truth.input.u=1; model.next.x="x + cos(u)"`
	const heading = `model.states=["x", "v"]; model.next.v="v"; model.prior.mean=[0, 45]; `
	input := func(u func(i float64) float64) string {
		return table("u,y", 50, func(i float64) []any { return []any{u(i), 0} })
	}
	const data = "the data of the angle y .* pi/180"
	check(t, base, []example{
		{"across north", angle, "y\n355\n358\n2\n5\n", data},
		{"a steady heading", angle, column(50, func(i float64) float64 { return 120 + 0.1*jitter(i) }), data},
		{"a turn from zero", angle, column(50, func(i float64) float64 { return 2*i + 2*jitter(i) }), data},
		{"smooth turns", angle, column(50, func(i float64) float64 { return math.Mod(10*i, 360) }), data},
		{"an undeclared bearing", `model.observe.y="atan2(x, 2)"`, "y\n40\n45\n38\n44\n", data},
		{"the prior", angle + "model.prior.mean=45", "", "the angle x starts at 45"},
		{"the start", angle + "truth.start=-90", "", "truth.start: the angle x starts at -90"},
		{"observation noise", angle + "model.observation_noise.sd=5", "", "the angle y has an sd of 5"},
		{"process noise", angle + "model.process_noise={sd=10}", "", "the angle x has an sd of 10"},
		{"the truth's noise", angle + "truth.observation_noise={sd=5}", "", "truth.observation_noise: "},
		{"an input", sine, input(func(i float64) float64 { return 200 + 40*jitter(i) }), "cos takes u"},
		{"a steady turn", angle, column(50, func(i float64) float64 { return 20 + i }), data},
		{"a ring", angle + `model.states=["x[2]"]; model.observations=["y[2]"]; model.next.x="x[i]"; ` +
			`model.observe.y="x[i]"`, "y[0],y[1]\n1,100\n2,90\n", data},
		{"a formula", angle + `model.observe.y="atan2(x, 2)*180/pi"`, "", "gives the angle y in degrees"},
		{"a wrap at 360", angle + `model.next.x="mod(x + 185, 360) - 180"`, "", "gives the angle x in degrees"},
		{"an undeclared heading", heading + `model.next.x="x + cos(v)"`, "", "cos takes v, which reaches 45"},
		{"a simulated input", sine + `; truth.input.u="90 + 40*sin(k)"`, "", "cos takes u"},
		{"a param", `params.lat=52; model.next.x="x*sin(lat)"`, "", "sin takes lat"},

		{"one turn", angle, column(50, func(i float64) float64 { return math.Mod(i, 2*math.Pi) + jitter(i) }), quiet},
		{"a phase", angle, column(99, func(i float64) float64 { return 0.3*i + 0.07*jitter(i) }), quiet},
		{"a fast phase", angle, column(200, func(i float64) float64 { return 4*i + 0.07*jitter(i) }), quiet},
		{"a late phase", angle + "model.prior.mean=900", column(50, func(i float64) float64 { return 900 + i }), quiet},
		{"a position in a sine", heading + `model.next.x="x + v + cos(v)"`, "", quiet},
		{"a formula that converts", angle + `model.next.x="x + 3*pi/180"`, "", quiet},
		{"a vague prior", angle + "model.prior={mean=6, cov=1e6}", "", quiet},
		{"no angle", "model.prior.mean=350; model.observation_noise.cov=25", "y\n355\n358\n2\n5\n", quiet},
		{"a clock as input", sine, input(func(i float64) float64 { return i }), quiet},
		{"a converted input", strings.Replace(sine, "cos(u)", "cos(u*pi/180)", 1),
			input(func(i float64) float64 { return 200 + 40*jitter(i) }), quiet},
		{"an onset", `params.c=52; model.next.x="x + sin(t - c)"`, "", quiet},
	})
}

func TestAVaguePriorThatDecidesARanking(t *testing.T) {
	const ar = `params.a=0.5; model.next.x="a*x"; model.process_noise.cov=1; model.observation_noise.cov=0.01; `
	const vague = ar + "model.prior={cov=1e7}; "
	const swept = "sweep.a=[0, 0.2, 0.4, 0.6, 0.8]; "
	autoregression := func(a float64) func(float64) float64 {
		x := 0.0
		return func(i float64) float64 {
			x = a*x + 1.4*jitter(i)
			return x
		}
	}
	short := column(20, autoregression(0.5))
	y := autoregression(0.5)
	groups := table("g,y", 200, func(i float64) []any { return []any{math.Floor(i / 10), y(i)} })
	const decides = "model.prior: this prior is so vague"
	check(t, base, []example{
		{"cells", vague + swept, short, decides + `.*\(a=0\) leads`},
		{"variants", vague + `filter=[{method="kf", assumed.a=[0, 0.5]}]`, short, decides},
		{"labels", vague + `filter=[{method="kf", assumed.a=0}, {method="ukf"}]`, short, decides},
		{"groups", vague + `sweep.a=[0.05, 0.5]; data.group="g"`, groups, decides},
		{"a second state", vague + swept + `model.states=["x", "v"]; model.next={x="x + v", v="a*v"}; ` +
			"model.process_noise.cov=[0.01, 1]",
			column(20, func(i float64) float64 { return 2 * math.Sin(i/2) }), decides},
		{"a reset", vague + `model.next.x="x"; model.process_noise.cov=0.01; ` +
			`filter=[{method="kf"}, {method="kf", label="break", reset="k == 11"}]`,
			column(20, func(i float64) float64 { return when(i < 10, 0, 0.55) }), decides + ".*kf leads"},
		{"its own width", vague + `params.p=1; model.prior.cov="p"; sweep.p=[1e4, 1e8]`, short, decides},
		{"simulated", vague + `sweep.assumed.a=[0, 0.5]; score.metric="loglik"; truth.start=0; replicates=16`,
			"", decides},

		{"a diffuse prior that moves", ar + `model.prior={dist="diffuse"}; truth.start=0; sweep.a=[0.001, 0.5]`, short,
			decides + ".*with prior_step = 1"},
		{"a diffuse prior at step 1", ar + swept + `model.prior={dist="diffuse"}; truth.start=0; model.prior_step=1`,
			short, quiet},
		{"a stationary prior", ar + swept + `model.prior={cov="1/(1 - a^2)"}`, short, quiet},
		{"the same term for all", vague + `params.q=1; model.process_noise.cov="q"; ` +
			"sweep.q={from=0.5, to=2, count=40}", short, quiet},
		{"ignored rows", `params.q=1; model.process_noise.cov="q"; sweep.q={from=0.2, to=3, count=50}; ` +
			`model.observation_noise.cov="if(mod(k, 4) == 0, 1e8, 0.1)"`, column(60, autoregression(0.9)), quiet},
		{"the same winner", vague + swept, column(400, autoregression(0.6)), quiet},
		{"simulated, by rmse", vague + "sweep.assumed.a=[0, 0.5]; truth.start=0", "", quiet},
	})
}

func TestParamsThatCannotBeLearned(t *testing.T) {
	const fall = `params.g=1; model.states=["x", "v"]; model.next={x="x + v", v="v + g"}; `
	const dual = `filter=[{method="ekf", estimation="dual", estimate.g={mean=0, var=1}}]; `
	const rates = `model.next={}; model.rate={x="v", v="g"}; model.dt=0.01; `
	const both = `model.observations=["y", "z"]; model.observe.z="v"; `
	const cannot = `the dual filter cannot learn g.*"joint"`
	joint := strings.Replace(dual, "dual", "joint", 1)
	check(t, base, []example{
		{"two steps away", fall + dual, "", cannot},
		{"on data", fall + dual, "y\n1\n3\n6\n", cannot},
		{"euler", fall + dual + rates + `model.integrator="euler"`, "", cannot},
		{"three steps away", fall + dual + `model.states=["x", "v", "a"]; model.next.v="v + a"; model.next.a="g"; ` +
			"truth.observe_every=2", "", cannot},
		{"a rare gap", fall + dual + "truth.missing_rate=0.05", "", cannot},
		{"its observation is missing", fall + dual + both, "y,z\n1,\n3,\n6,\n", cannot},
		{"a short step", fall + dual + rates + `model.process_noise.cov=1e-4; model.observation_noise.cov=0.01; ` +
			"truth.steps=300", "", cannot},
		{"never observed", fall + joint + `model.next.x="x"`, "", "no observation depends on g"},
		{"no variance", fall + strings.Replace(joint, "var=1", "var=0", 1), "", "stays at its mean"},

		{"joint", fall + joint, "", quiet},
		{"rk4", fall + dual + rates, "", quiet},
		{"two euler steps", fall + dual + rates + `model.integrator="euler"; model.substeps=2`, "", quiet},
		{"every other step", fall + dual + "truth.observe_every=2", "", quiet},
		{"observed at once", fall + dual + both, "", quiet},
		{"in the noise", `params.g=1; model.process_noise.cov="g^2"; ` +
			`filter=[{method="sir", estimate.g={mean=1, var=1}}]`, "", quiet},
		{"in the prior", `params.g=1; model.prior.mean="g"; ` + joint, "", quiet},
	})
}

// The warning rests on the model's structure, and the filter bears it out.
func TestTheDualFilterLearnsJustWhereItIsQuiet(t *testing.T) {
	const fall = `params.g=1; model.states=["x", "v"]; model.next={x="x + v", v="v + g"}; `
	for _, method := range []string{`"ekf"`, `"cdkf"`, `"ukf"`, `"ukf", augmented=true`} {
		for _, every := range []string{"1", "2"} {
			e := example{settings: fall + "truth.observe_every=" + every + "; filter=[{method=" + method +
				`, estimation="dual", estimate.g={mean=0, var=1}}]`}
			rows, _ := e.run(t, base).Rows("states")
			learns := rows[2]["final_sd"].(float64) < 0.999
			if got := e.warnings(t, base); learns != (got == "") {
				t.Errorf("%s, observing every %s: g has sd %v, with %q", method, every, rows[2]["final_sd"], got)
			}
		}
	}
}

func TestShardsShowAVaguePriorBeforeTheirTablesAreWritten(t *testing.T) {
	study := load(t, base, `params.a=0; model.next.x="a*x"; model.prior={cov=1e9}; sweep.a=[0, 0.9]`)
	dir := t.TempDir()
	for shard := range 2 {
		data := engine.Data{Name: "d.csv", Source: strings.NewReader("y\n2\n1.9\n1.6\n")}
		_, err := engine.Filter(t.Context(), study, data, engine.Options{Dir: dir, Shard: shard, Shards: 2})
		if err != nil {
			t.Fatal(err)
		}
	}
	example{want: "^[^\n]*so vague[^\n]*$"}.judge(t, warningsOf(t, open(t, dir)))
}

func TestTheManualListsEveryEvent(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/warnings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range filter.EventKinds {
		if !strings.Contains(string(manual), "`"+kind.Column+"` |") {
			t.Errorf("docs/warnings.md has no row for %s", kind.Column)
		}
	}
}
