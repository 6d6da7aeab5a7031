package kalman

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/kalman/unrolled"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A laneSmoother keeps the links of the unrolled step, and goes back over them in all lanes at once.
type laneSmoother struct {
	*lanes
	back       *model.BoundRoutine // nil if the lag is 0
	lag, count int
	links      linkStore

	link, later, earlier linalg.Matrix
	backInputs           formula.Inputs
	smoothed             reporter
}

func newLaneSmoother(f *lanes, lag int) *laneSmoother {
	s := &laneSmoother{lanes: f, lag: lag}
	if lag > 0 {
		s.back = f.code.Back.Bind(f.model)
	}
	s.smoothed.init(f.model.Size, f.lone)
	s.backInputs = formula.Inputs{unrolled.FromSmoothed: &s.later, unrolled.FromLink: &s.link}
	return s
}

func (s *laneSmoother) Start(lanes []filter.Lane) error {
	s.count, s.smoothed.needsRoot = 0, lanes[0].NeedsRoot
	s.later.ResizeLanes(s.code.Smoothed.Size, len(lanes))
	s.earlier.ResizeLanes(s.code.Smoothed.Size, len(lanes))
	return s.lanes.Start(lanes)
}

func (s *laneSmoother) Smooth(last bool, emit func(k int, e *filter.Estimates)) error {
	s.count++
	if s.lag == 0 {
		emit(s.count, &s.estimates)
		return nil
	}
	newest := s.code.LinkRows.In(&s.record)
	s.links.put((s.count-1)%(s.lag+1), &newest)
	final := s.count - s.lag // the step whose estimate has now seen all that it will
	if !last && final < 1 {
		return nil
	}

	s.code.BeginBack(&s.later, &s.record)
	for k := s.count; k >= max(final, 1); k-- {
		s.links.get(&s.link, (k-1)%(s.lag+1))
		if err := s.back.Run(&s.earlier, &s.backInputs); err != nil {
			return err
		}
		s.later, s.earlier = s.earlier, s.later
		if !last && k > final {
			continue
		}
		if s.lone && s.later.At(s.code.Smoothed.Unsound, 0) != 0 {
			return errOverflow
		}
		s.smoothed.report(&s.later, &s.code.Smoothed.Estimate)
		emit(k, &s.smoothed.estimates)
	}
	return nil
}

// A linkStore holds matrices of one shape, in pages that are never moved.
type linkStore struct {
	pages         [][]float64
	shape         linalg.Matrix
	size, perPage int
}

// put keeps a copy in a place. The places are first filled in order, and the first sets the shape.
func (s *linkStore) put(place int, link *linalg.Matrix) {
	const pageFloats = 4096
	if place == 0 {
		s.shape, s.size = *link, link.Rows*link.Stride
		s.perPage = max(pageFloats/s.size, 1)
	}
	page := place / s.perPage
	if page == len(s.pages) {
		s.pages = append(s.pages, nil)
	}
	s.pages[page] = linalg.Sized(s.pages[page], s.perPage*s.size)
	copy(s.at(place).Data, link.Data)
}

// get makes a copy, since reading in order lets the processor fetch ahead, which a kernel's leaps do not.
func (s *linkStore) get(dst *linalg.Matrix, place int) {
	link := s.at(place)
	link.Data = append(dst.Data[:0], link.Data...)
	*dst = link
}

func (s *linkStore) at(place int) linalg.Matrix {
	link := s.shape
	link.Data = s.pages[place/s.perPage][place%s.perPage*s.size:][:s.size]
	return link
}
