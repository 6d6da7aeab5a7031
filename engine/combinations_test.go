package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/scenarios"
)

// Each pair of filters must agree, so no feature may switch off another.
func TestFeaturesThatShouldChangeNothing(t *testing.T) {
	const (
		learn     = "; estimate.b = { mean = 0, var = 0.1 }"
		loose     = "; estimate.b = { mean = 0, var = 0.1, max_var = 1e9 }"
		augmented = `method = "ukf"; augmented = true`
		compass   = `model={states=["x", "z"], observations=["x", "z"], angles=["x"], next={x="x", z="z + z^2/100"}, ` +
			`observe={x="x", z="z^2"}, prior={cov=[9, 1]}, observation_noise={cov=0.01}}`
		namedMixture = `model.observation_noise={names=["u", "v"], dist="mixture", ` +
			`parts=[{weight=0.8, cov=1}, {weight=0.2, mean=3, cov=4}]}`
	)
	for _, c := range []struct {
		first, second string
		settings      []string
	}{
		{`method = "asir"` + learn, `method = "asir"` + loose, nil},
		{`method = "guided"` + learn, `method = "guided"` + loose, nil},
		{augmented + learn, augmented + loose, []string{`model.next.x="sin(x)"`, `model.observe.y="x^3"`}},
		{`method = "oi"`, `method = "oi"; background = 4; reset = "k > 0"`, nil},
		{`method = "ekf"`, `method = "ukf"`, []string{compass, `score.states=["x"]`}},
		{`method = "kf"`, augmented, []string{`model.observations=["y", "z"]`, `model.observe={y="x + u", z="x + v"}`,
			namedMixture}},
	} {
		scenario := walk + filters(c.first, c.second+`; label = "second"`)
		rows := run(t, scenario, append(c.settings, "replicates=5")...)["summary"]
		if !(math.Abs(rows[1].Float("rmse")/rows[0].Float("rmse")-1) < 1e-9) {
			t.Errorf("%s: the RMSE is %v, want %v", c.second, rows[1]["rmse"], rows[0]["rmse"])
		}
	}
}

func TestAuxiliaryFilterResamplesUnderACapThatBinds(t *testing.T) {
	const capped = "; estimate.b = { mean = 0, var = 0.1, drift = 1, max_var = 0.01 }"
	rows := run(t, walk+filters(`method = "sir"`+capped, `method = "asir"`+capped), "replicates=20")["summary"]
	checkNear(t, rows[1], "ess", rows[0].Float("ess"), rows[0].Float("ess_se"))
}

func TestWhatWouldBeIgnoredIsRefused(t *testing.T) {
	const learn = "; estimate.b = { mean = 1, var = 1 }"
	for _, c := range []struct {
		keys, want string
		settings   []string
	}{
		{`method = "oi"` + learn, "learns none", nil},
		{`method = "enkf"` + learn, "only in covariances",
			[]string{`model.next.x="x + b*w"`, `model.process_noise={names=["w"], cov=1}`}},
		{`method = "ekf"; estimation = "dual"` + learn, "only the prior's mean",
			[]string{`model.prior.mean="b"`, "model.process_noise.mean=0"}},
		{`method = "kf"; assumed.q = 2`, "another dt or t0", []string{`model.t0="q"`, `model.next.x="x + t"`}},
		{`method = "kf"; assumed.q = 2`, "rings of other sizes", []string{`model.observations=["y[q]"]`}},
		{`method = "kf"`, "another param that drifts", []string{`truth.param={q="k", b="2*q"}`}},
	} {
		_, err := scenarios.Read("test.toml", strings.NewReader(walk+filters(c.keys)), c.settings...)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %v: got %v", c.keys, c.settings, err)
		}
	}
}
