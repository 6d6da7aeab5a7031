package replicate_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

const replicates = 100

// everyPath has filters for each fast path, and one that has none.
const everyPath = `filter=[
	{method="ekf"},
	{method="sir", particles=10, ess_threshold=[0.5, 1]},
	{label="rts", method="ekf", smooth=true},
	{method="asir", particles=21, lookahead=["sample", "mean"], ess_threshold=[0, 0.5, 1]},
	{method="rpf", particles=9},
	{method="sis", particles=2},
	{method="grid", cells=12, min=-15, max=15}]`

var batchCases = []struct {
	name, study string
	settings    []string
	truthAlone  bool // its noise is not drawn in lanes
}{
	{name: "plain", study: "kitagawa"},
	{name: "the truth fails at times", study: "kitagawa", settings: []string{
		`model.next.x="x/2 + sqrt(x + 7)"`, "truth.steps=4"}},
	{name: "the EKF fails at times", study: "kitagawa", settings: []string{
		`model.observe.y="sqrt(x + 30)"`, "truth.missing_rate=0.3", "truth.gaps=[[3, 9]]"}},
	{name: "no noise at times", study: "kitagawa", settings: []string{
		`model.process_noise.cov="max(x, 0) + (k > 50)"`, `model.observation_noise.cov="1 + x^2"`}},
	{name: "an angle and a first guess", study: "kitagawa", settings: []string{
		`model.angles=["y"]`, `truth.param.q="10 + k"`, "truth.spin_up=5", "truth.first_guess=true"}},
	{name: "extra scores", study: "kitagawa", settings: []string{
		`score.extras=["crps", "nees"]`, `model.observation_noise={dist="laplace", cov="1 + k"}`,
		"truth.observation_noise={cov=1}"}},
	{name: "particles are discarded", study: "kitagawa", settings: []string{
		`model.next.x="x/2 + sqrt(x + 9)"`, "truth.steps=9"}},
	{name: "a truth that is not normal", study: "kitagawa", settings: []string{
		`model.observation_noise={dist="laplace", cov=1}`, `truth.process_noise={dist="student_t", df=4, cov=1}`,
		"truth.steps=9"}},
	{name: "mixtures", study: "kitagawa", settings: []string{"truth.steps=4",
		`truth.process_noise={dist="mixture", parts=[{weight=9, cov=1}, {weight=0.1, mean=2, cov="x + 9"}]}`,
		`truth.observation_noise={dist=["mixture"], parts=[{weight=1, cov=1}, {weight=1, cov=9}]}`}},
	{name: "a uniform truth with no noise at times", study: "kitagawa", settings: []string{"truth.steps=5",
		`truth.process_noise={dist="uniform", cov="max(x + 9, 0)"}`,
		`truth.observation_noise={dist="laplace", cov="k > 2"}`}},
	{name: "noise that is not valid where nothing is observed", study: "kitagawa", settings: []string{
		`truth.observation_noise={cov="1 + (k == 2)*x"}`, "truth.gaps=[[2, 2]]", "truth.steps=5"}},
	{name: "counts", study: "kitagawa", settings: []string{"truth.steps=9",
		`model.observation_noise={dist="poisson"}`, `filter=[{method="ekf"}, {method="sir", particles=9}]`}},
	{name: "noise that is correlated by the state", study: "pendulum", truthAlone: true, settings: []string{
		`filter=[{method="ekf"}]`, "truth.steps=9", `model.observation_noise={dist="poisson"}`, `model.observe.y="3"`,
		`model.process_noise={cov=[["1 + theta^2", 0.5], [0.5, 1]]}`}},
	{name: "every score of several states", study: "pendulum", settings: []string{
		`filter=[{method="ekf"}, {method="sir", particles=9}]`, "truth.steps=20", "truth.missing_rate=0.3",
		`score={extras=["width", "crps", "nees"], burn_in=4, at="observed"}`}},
	{name: "a ring", study: "lorenz96", settings: []string{
		`filter=[{method="rpf", particles=30}]`, "params.n=5", "truth.steps=20"}},
	{name: "values are missing in part", study: "pendulum", settings: []string{
		`filter=[{method="ekf"}, {method="rpf", particles=17, ess_threshold=0.5}]`, "truth.steps=50",
		`model.observations=["y", "z"]`, `model.observe.z="omega*theta"`, "truth.missing_rate=0.5"}},
	{name: "an estimated param", study: "lorenz63-parameters", settings: []string{
		`filter=[{method="ukf", estimate.rho={mean=27, var=1}}]`, "truth.steps=60", "score.burn_in=0"}},
	{name: "a rate", study: "langevin", settings: []string{
		`filter=[{method="kf"}]`, "truth.steps=20", "score.burn_in=0"}},
}

// runInBatches spells out every record, but for its time.
func runInBatches(t *testing.T, plan *study.Study, size int) (text string, tally replicate.Tally) {
	cell := plan.Cell(0)
	runner := replicate.NewRunner(cell, cell.World(), plan.EveryVariant(), new(atomic.Bool))
	for i := range replicates {
		runner.Run(i, min(i+size, replicates))
	}
	if err := runner.Defect(); err != nil {
		t.Error(err)
	}

	for _, r := range runner.Records() {
		r.Sums[record.Seconds] = 0
		text += fmt.Sprintln(r)
	}
	return text, runner.Tally()
}

func TestABatchGivesEveryReplicateTheBitsThatItHasAlone(t *testing.T) {
	for _, c := range batchCases {
		t.Run(c.name, func(t *testing.T) {
			common := []string{"score={}", "model.preimages=[]", everyPath}
			scenario, err := scenarios.Load(c.study, slices.Concat(common, c.settings)...)
			if err != nil {
				t.Fatal(err)
			}
			plan := study.Unseal(scenario)

			alone, tally := runInBatches(t, plan, 1)
			if tally.SimulatedInLanes > 0 || slices.Max(tally.InLanes) > 0 {
				t.Errorf("lone replicates took lanes: %+v", tally)
			}
			for _, size := range []int{7, replicates} {
				batched, tally := runInBatches(t, plan, size)
				if batched != alone {
					t.Errorf("batches of %d change the results", size)
				}
				if (tally.SimulatedInLanes == 0) != c.truthAlone {
					t.Errorf("in batches of %d, %d truths were simulated in lanes", size, tally.SimulatedInLanes)
				}
			}
		})
	}
}
