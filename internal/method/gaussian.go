package method

import (
	"cmp"
	"fmt"

	"github.com/filterbench/filterbench/filter"
	"github.com/filterbench/filterbench/internal/filters/kalman"
	"github.com/filterbench/filterbench/internal/model"
)

func gaussianMethods() []*Method {
	return []*Method{
		gaussianMethod("kf", kalman.Linearised, refuseNonlinear, "inflation"),
		gaussianMethod("ekf", kalman.Linearised, nil, "inflation"),
		gaussianMethod("ukf", kalman.Unscented, refuseUnscented, "inflation", "alpha", "beta", "kappa", "augmented"),
		gaussianMethod("cdkf", kalman.CentralDifference, nil, "inflation", "delta"),
		gaussianMethod("oi", kalman.Linearised, nil, "background"),
	}
}

func gaussianMethod(name string, rule kalman.Rule, refuse func(*model.Model, Options) string, options ...string) *Method {
	return &Method{
		Name: name, Options: options,
		Refuse: func(m *model.Model, o Options) string {
			if refuse == nil {
				return needsMoments(m)
			}
			return cmp.Or(needsMoments(m), refuse(m, o))
		},
		Floats: func(m *model.Model, o Options, steps int) float64 {
			n := float64(m.Size)
			joint := n + float64(m.Observation.Rows)
			return 16*n*n + 4*joint*joint
		},
		Build: func(m *model.Model, o Options) filter.Filter {
			return kalman.New(m, kalman.Config{Rule: rule, Inflation: cmp.Or(o.real("inflation"), 1), Alpha: o.real("alpha"),
				Beta: o.real("beta"), Kappa: o.real("kappa"), Augmented: o.flag("augmented"), Delta: o.real("delta"),
				Background: o.real("background")})
		},
	}
}

func refuseNonlinear(m *model.Model, _ Options) string {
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

func refuseUnscented(m *model.Model, o Options) string {
	if n := m.Size; float64(n)+o.real("kappa") <= 0 {
		return fmt.Sprintf("its points span %d dimensions, so kappa must be above %d; raise it", n, -n)
	}
	return ""
}
