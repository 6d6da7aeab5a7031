package catalog_test

import (
	"math/bits"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/catalog"
	"github.com/filterbench/filterbench/scenarios"
)

func TestEveryFeatureIsDescribedOnce(t *testing.T) {
	var described, declared filter.Features
	for _, feature := range filter.AllFeatures {
		if bits.OnesCount64(uint64(feature.Bit)) != 1 || described.Has(feature.Bit) {
			t.Errorf("%s has no bit of its own", feature.Name)
		}
		described |= feature.Bit
	}
	for _, method := range catalog.All() {
		declared |= method.Supports
	}
	if declared != described {
		t.Errorf("methods declare %b, and AllFeatures describes %b", declared, described)
	}
}

func TestAnOptionHasOneTypeAndRangeInAllMethods(t *testing.T) {
	for _, method := range catalog.All() {
		for _, option := range method.Options {
			first := catalog.Option(option.Name)
			if option.Type != first.Type || option.Min != first.Min || option.Max != first.Max {
				t.Errorf("%s of %s differs from that of an earlier method", option.Name, method.Name)
			}
		}
	}
}

// This is what a feature that is added later meets, in every method and fast path.
func TestWhatIsNotDeclaredIsRefused(t *testing.T) {
	const scenario = `[model]
states = ["x"]
observations = ["y"]
rate.x = "-x"
observe.y = "x"
prior.cov = 1
process_noise.cov = 1
observation_noise.cov = 1`
	plan := load(t, scenario, `method = "sir"; particles = 10`)
	view := plan.Cell(0).View(plan.Variants[0])

	for _, method := range catalog.All() {
		unaware := *method
		unaware.Supports &^= filter.Rates
		why := catalog.Refusal(&unaware, view.Model(), view.Options)
		if !strings.Contains(why, "a state has a rate") || !strings.Contains(why, "use one of sis, sir") {
			t.Errorf("%s: the refusal is %q", method.Name, why)
		}
	}

	fast := *catalog.Find("sir").Fast
	if why := fast.Refusal(view.Model(), view.Options); why != "" {
		t.Errorf("as declared, the fast path refuses: %s", why)
	}
	fast.Supports &^= filter.Rates
	if fast.Refusal(view.Model(), view.Options) == "" {
		t.Error("a fast path takes what it does not declare")
	}
}

// An estimated variance makes the noise depend on the state, but ekf would be no remedy for that.
func TestARefusalGivesTheDeeperCause(t *testing.T) {
	const scenario = `params.q = 1
[model]
states = ["x"]
observations = ["y"]
next.x = "x"
observe.y = "x"
prior.cov = 1
process_noise.cov = "q"
observation_noise.cov = 1
[[filter]]
method = "kf"
estimate.q = { mean = 1, var = 1, positive = true }`
	_, err := scenarios.Read("test.toml", strings.NewReader(scenario))
	if err == nil || !strings.Contains(err.Error(), "q appears only in covariances") {
		t.Errorf("the error is %v", err)
	}
}
