package filter

// Together makes one filter of several that have a lane each. Each takes a step before any takes the next, so they
// can share what is the same for all at that step.
func Together(filters []Filter) Filter {
	return &together{filters: filters, posteriors: make([]*Posterior, len(filters)), failed: make([]bool, len(filters))}
}

type together struct {
	filters    []Filter
	posteriors []*Posterior
	failed     []bool
	lane       Steps
	estimates  Estimates
}

func (t *together) Lanes() int { return len(t.filters) }

func (t *together) Start(lanes []Lane) error {
	for i := range lanes {
		t.failed[i] = t.filters[i].Start(lanes[i:i+1]) != nil
	}
	return nil
}

func (t *together) Step(steps *Steps) (*Estimates, error) {
	t.lane = *steps
	for i := range steps.Y.Cols {
		t.posteriors[i] = nil
		if t.failed[i] {
			continue
		}
		t.lane.Y = steps.Y.Columns(i, i+1)
		own, err := t.filters[i].Step(&t.lane)
		if err != nil {
			t.failed[i] = true
			continue
		}
		t.posteriors[i] = own.Posteriors[0]
	}
	t.estimates.Posteriors = t.posteriors[:steps.Y.Cols]
	return &t.estimates, nil
}
