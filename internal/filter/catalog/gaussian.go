package catalog

import (
	"cmp"
	"fmt"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/kalman"
	"github.com/filterbench/filterbench/internal/model"
)

func gaussianMethods() []*Method {
	return []*Method{
		gaussianMethod("kf", kalman.Linearised, refuseNonlinear),
		gaussianMethod("ekf", kalman.Linearised, nil),
		gaussianMethod("ukf", kalman.Unscented, refuseUnscented, "alpha", "beta", "kappa", "augmented", "rank"),
		gaussianMethod("cdkf", kalman.CentralDifference, nil, "delta"),
		gaussianMethod("oi", kalman.Linearised, refuseLearning, "background"),
	}
}

func gaussianMethod(name string, rule kalman.Rule, refuse func(*model.Evaluator, Options) string, options ...string) *Method {
	if name != "oi" {
		options = append(options, "inflation", "smooth", "lag", "estimation", "forgetting")
	}
	return &Method{
		Name: name, Options: options, MayBatch: rule == kalman.Linearised,
		Refuse: func(m *model.Evaluator, o Options) string {
			why := cmp.Or(needsMoments(m), refusePriorParam(m, o))
			if refuse != nil {
				why = cmp.Or(why, refuse(m, o))
			}
			return why
		},
		Floats: func(m *model.Evaluator, o Options, steps int) float64 {
			n := float64(m.Size)
			joint := n + float64(m.Observation.Rows)
			if reduces(m, o) {
				return 3*n*n + 16*joint*float64(o.count("rank")+16)
			}
			return (16*n*n+4*joint*joint)*float64(1+o.choice("estimation")) + (4*n*n+3*n+32)*o.history(steps)
		},
		Build: func(m *model.Evaluator, o Options) filter.Filter {
			return kalman.New(m, kalman.Config{Rule: rule, Inflation: cmp.Or(o.real("inflation"), 1), Alpha: o.real("alpha"),
				Beta: o.real("beta"), Kappa: o.real("kappa"), Augmented: o.flag("augmented"), Delta: o.real("delta"),
				Background: o.real("background"), Rank: o.count("rank"), Dual: o["estimation"] == "dual",
				Forgetting: cmp.Or(o.real("forgetting"), 1), Smooth: o.flag("smooth"), Lag: o.lag()})
		},
	}
}

func refuseNonlinear(m *model.Evaluator, _ Options) string {
	for _, s := range []*model.Stage{m.Process, m.Observation} {
		if f := s.Nonlinear(); f != nil {
			return fmt.Sprintf("it needs a linear model, and %s (line %d) is nonlinear; use ekf or ukf", f.At.Key, f.At.Line)
		}
		if s.Noise.DependsOnState() {
			return "it needs a linear model, and " + s.Noise.At.Key + " depends on the state, which makes it nonlinear; use ekf or ukf"
		}
	}
	return ""
}

func refuseLearning(m *model.Evaluator, _ Options) string {
	if m.Learned != nil {
		return "its fixed covariance never ties a param to the states, so it learns none; use ekf"
	}
	return ""
}

func refusePriorParam(m *model.Evaluator, o Options) string {
	for _, l := range m.Learned {
		if o["estimation"] == "dual" && !l.InSteps {
			return "the dual filter learns from single steps, but " + l.Name + ` moves only the prior's mean; use estimation = "joint"`
		}
	}
	return ""
}

func reduces(m *model.Evaluator, o Options) bool { return o["rank"] != nil && o.count("rank") < m.Size }

func refuseUnscented(m *model.Evaluator, o Options) string {
	n, dual := m.Size, o["estimation"] == "dual" && m.Size > m.Own
	if reduces(m, o) {
		n = o.count("rank")
	} else if dual {
		n = min(m.Own, m.Size-m.Own)
	}
	switch kappa := o.real("kappa"); {
	case float64(n)+kappa <= 0:
		return fmt.Sprintf("its points span %d dimensions, so kappa must be above %d; raise it", n, -n)
	case !reduces(m, o):
	case o.flag("augmented") || m.Process.Named || m.Observation.Named:
		return "with a rank its points span the state alone, so the noise must be added, not named or augmented; remove rank"
	case n <= m.Size-m.Own:
		return fmt.Sprintf("each estimated param takes one direction of the rank, which leaves none for the states; give at least %d", m.Size-m.Own+1)
	case o.flag("smooth") || dual:
		return "with a rank it keeps no full covariance, which smoothing and dual estimation need; remove rank, or use etkf"
	case o.real("beta")*float64(n)+o.real("alpha")*o.real("alpha")*kappa < 0:
		return "with a rank, beta·rank + alpha²·kappa must not be negative; raise beta or kappa"
	}
	return ""
}
