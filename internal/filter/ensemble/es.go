package ensemble

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// ES is the ensemble smoother (van Leeuwen and Evensen 1996). Its members run free, and one analysis at the end brings
// all their steps to all the observations.
var ES = declareAnalysis(filter.Method{
	Name:    "es",
	Answer:  filter.Kalman,
	Options: []*filter.Option{filter.FlagOption(filter.SmoothOption.Name, true)},
	Floats: func(m *model.Evaluator, o filter.Options, steps int) float64 {
		return floats(m, o, m.Observation.Rows*steps, float64(steps))
	},
	Build: func(m *model.Evaluator, o filter.Options) filter.Filter {
		f := &freeRun{openLoop: openLoop{newEnsemble(m, o, byGain(perturbed))}}
		s := &allAtOnce{smoother: newSmoother(f.ensemble, filter.NoLag), run: f}
		s.inflation = o.Real(filter.InflationOption)
		return filter.NewDriver(m, o, f, s)
	},
})

// A freeRun only collects the whitened s and d of each step.
type freeRun struct {
	openLoop
	s linalg.Matrix
	d []float64
}

func (f *freeRun) Start(rng *filter.Stream) error {
	f.s.Data, f.d = f.s.Data[:0], f.d[:0]
	return f.openLoop.Start(rng)
}

func (f *freeRun) Update(step *filter.Step) error {
	in := &f.innovation
	if err := in.measure(step.Y, step.Observed); err != nil {
		return err
	}
	in.recordForecasts()
	in.whiten()
	f.s.Data = append(f.s.Data, in.s.Flat()...)
	f.d = append(f.d, in.d...)
	return nil
}

type allAtOnce struct {
	*smoother
	run       *freeRun
	inflation float64
}

func (s *allAtOnce) Smooth(step *filter.Step, last bool, emit filter.Emit) error {
	if last && len(s.run.d) > 0 {
		if err := s.analyse(); err != nil {
			return err
		}
	}
	return s.smoother.Smooth(step, last, emit)
}

// analyse updates every step, and so inflates every step.
func (s *allAtOnce) analyse() error {
	f := s.ensemble
	f.chooseTargets()
	f.analyse(s.run.s.Resize(len(s.run.d), f.members), s.run.d)
	for _, target := range f.targets[:1+len(f.earlier)] {
		members := filter.Points{X: *target}
		for row := range target.Rows {
			members.Scale(row, f.Inflation(row%f.model.Size, s.inflation))
		}
	}
	return f.Summarise()
}
