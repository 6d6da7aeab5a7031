package figure

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// An extent is the range of some values.
type extent struct{ min, max float64 }

var nothing = extent{math.Inf(1), math.Inf(-1)}

func (e *extent) add(values ...float64) {
	for _, value := range values {
		if drawable(value) {
			e.min, e.max = min(e.min, value), max(e.max, value)
		}
	}
}

// A reach is what an axis has to cover. The values alone decide whether it is logarithmic.
type reach struct{ values, intervals extent }

func (r *reach) join(other reach) {
	r.values.add(other.values.min, other.values.max)
	r.intervals.add(other.intervals.min, other.intervals.max)
}

func (p *Panel) reaches() (x, y reach) {
	x, y = reach{nothing, nothing}, reach{nothing, nothing}
	x.values.add(p.X.Include...)
	y.values.add(p.Y.Include...)
	for _, rule := range p.Rules {
		y.values.add(rule.Y)
	}
	for _, s := range p.Series {
		var lows, highs []float64
		for _, point := range s.Points {
			x.values.add(point.X)
			y.values.add(point.Y)
			if point.hasInterval() {
				lows = append(lows, point.Low)
				highs = append(highs, point.High)
			}
		}
		if lows == nil {
			continue
		}
		slices.Sort(lows)
		slices.Sort(highs)
		last := len(lows) - 1
		// A vague prior's band would flatten all that follows, so a few far wider steps may run off the panel.
		if few := last / 20; s.Kind == Curve && highs[last]-lows[0] > 2*(highs[last-few]-lows[few]) {
			y.intervals.add(lows[few], highs[last-few])
		} else {
			y.intervals.add(lows[0], highs[last])
		}
	}
	return x, y
}

// A scale places values along an axis.
type scale struct {
	Axis
	extent
	log bool
}

// newScale leaves a share margin of the range free at each end.
func newScale(axis Axis, r reach, margin float64) scale {
	s := scale{Axis: axis, extent: r.values}
	if axis.Names != nil {
		s.extent = extent{-0.5, float64(len(axis.Names)) - 0.5}
		return s
	} else if s.min > s.max {
		s.extent = extent{0, 1}
	}
	s.log = axis.LogFrom > 0 && s.min > 0 && s.max >= axis.LogFrom*s.min && !s.flat()
	if s.log {
		s.add(max(r.intervals.min, s.min/3, math.SmallestNonzeroFloat64), max(r.intervals.max, s.max))
		pad := math.Exp(margin * (math.Log(s.max) - math.Log(s.min)))
		s.extent = extent{max(s.min/pad, math.SmallestNonzeroFloat64), min(s.max*pad, 1e305)}
		return s
	}
	s.add(r.intervals.min, r.intervals.max)
	pad := margin * (s.max - s.min)
	if s.flat() {
		pad = math.Abs(s.max) / 10
		if pad < 1e-290 {
			pad = 1
		}
	} else if s.min == 0 && slices.Contains(axis.Include, 0) {
		s.max += pad
		return s
	}
	s.extent = extent{s.min - pad, s.max + pad}
	return s
}

// flat reports whether the values differ by no more than rounding.
func (e extent) flat() bool { return e.max-e.min <= max(1e-11*math.Abs(e.max), 1e-290) }

// share is 0 at the axis's start and 1 at its end. What lies far off is brought nearer, for clipping.
func (s *scale) share(value float64) vg.Length {
	share := (value - s.min) / (s.max - s.min)
	if s.log {
		share = (math.Log(max(value, 0)) - math.Log(s.min)) / (math.Log(s.max) - math.Log(s.min))
	}
	return vg.Length(min(max(share, -100), 100))
}

func (s *scale) clamped(value float64) vg.Length { return min(max(s.share(value), 0), 1) }
