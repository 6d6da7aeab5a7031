package replicate_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

func TestABatchGivesEveryReplicateTheBitsThatItHasAlone(t *testing.T) {
	const count, both = 100, `filter=[{method="ekf"}, {method="sir", particles=10, ess_threshold=[0.5, 1]}, {label="rts", method="ekf", smooth=true},
		{method="asir", particles=21, lookahead=["sample", "mean"], ess_threshold=[0, 0.5, 1]}, {method="rpf", particles=9}, {method="sis", particles=2},
		{method="grid", cells=12, min=-15, max=15}]`
	for _, settings := range [][]string{
		{"kitagawa", both},
		{"kitagawa", both, `model.next.x="x/2 + sqrt(x + 7)"`, "truth.steps=4"},                                       // the truth fails now and then
		{"kitagawa", both, `model.observe.y="sqrt(x + 30)"`, "truth.missing_rate=0.3", "truth.gaps=[[3, 9]]"},         // and so does the EKF
		{"kitagawa", both, `model.process_noise.cov="max(x, 0) + (k > 50)"`, `model.observation_noise.cov="1 + x^2"`}, // no noise at times
		{"kitagawa", both, `model.angles=["y"]`, `truth.param.q="10 + k"`, "truth.spin_up=5", "truth.first_guess=true"},
		{"kitagawa", both, `score.extras=["crps", "nees"]`, `model.observation_noise={dist="laplace", cov="1 + k"}`, "truth.observation_noise={cov=1}"},
		{"kitagawa", both, `model.next.x="x/2 + sqrt(x + 9)"`, "truth.steps=9"}, // particles are discarded
		{"lorenz96", `filter=[{method="rpf", particles=30}]`, "params.n=5", "truth.steps=20"},
		{"pendulum", `filter=[{method="ekf"}, {method="rpf", particles=17, ess_threshold=0.5}]`, "truth.steps=50", `model.observations=["y", "z"]`, `model.observe.z="omega*theta"`, "truth.missing_rate=0.5"},
		{"lorenz63-parameters", `filter=[{method="ukf", estimate.rho={mean=27, var=1}}]`, "truth.steps=60", "score.burn_in=0"},
		{"langevin", `filter=[{method="kf"}]`, "truth.steps=20", "score.burn_in=0"},
	} {
		sealed, err := scenarios.Load(
			settings[0],
			append([]string{"score={}", "model.preimages=[]"}, settings[1:]...)...)
		study := study.Unseal(sealed)
		if err != nil {
			t.Fatal(err)
		}
		results := func(ahead int) (text string) {
			cell := study.Cell(0)
			runner := replicate.NewRunner(cell, cell.World(), study.EveryVariant(), new(atomic.Bool))
			for i := range count {
				runner.Run(i, min(i+ahead, count))
			}
			for _, r := range runner.Records() {
				r.Sums[record.Seconds] = 0
				text += fmt.Sprintln(r)
			}
			return text
		}
		if alone := results(1); results(7) != alone || results(count) != alone {
			t.Errorf("%v: batches change the results", settings)
		}
	}
}
