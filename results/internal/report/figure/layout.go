package figure

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	width      vg.Length = 504 // seven inches: both columns of a journal's page
	edge       vg.Length = 5
	gutter     vg.Length = 12
	tickLength vg.Length = 3
)

// A frame is a panel in its place.
type frame struct {
	*Panel
	across, up           scale
	acrossTicks, upTicks []tick
	title, upLabel       []string
	area                 vg.Rectangle
}

// A layout is a figure whose parts have their places. It runs down from Y = 0 to −height.
type layout struct {
	frames []frame
	legend []entry
	bar    *colourBar
	height vg.Length
}

func (f *Figure) frames() []frame {
	frames, shared := make([]frame, len(f.Panels)), reach{nothing, nothing}
	xs, ys := make([]reach, len(frames)), make([]reach, len(frames))
	for i := range frames {
		xs[i], ys[i] = f.Panels[i].reaches()
		shared.join(ys[i])
	}
	for i := range frames {
		p, margin := &f.Panels[i], 0.06
		if f.ShareY {
			ys[i] = shared
		}
		has := func(kind Kind) bool {
			return slices.ContainsFunc(p.Series, func(s Series) bool { return s.Kind == kind })
		}
		if has(Bars) {
			margin = 0
		} else if !has(Joined) && !has(Marks) {
			margin = 0.015
		}
		x, y := newScale(p.X, xs[i], margin), newScale(p.Y, ys[i], 0.06)
		if h := p.Heat; h != nil {
			x.extent, y.extent = extent{h.Left, h.Right}, extent{h.Bottom, h.Top}
		}
		if p.Sideways {
			x, y = y, x
		}
		frames[i] = frame{Panel: p, across: x, up: y}
	}
	return frames
}

func widest(ticks []tick) (width vg.Length) {
	for _, t := range ticks {
		width = max(width, textWidth(t.text))
	}
	return width
}

// labelSides says once, on the left, what the panels of a row share, and returns the room left of each column.
func labelSides(frames []frame, columns int, height vg.Length) []vg.Length {
	margins := make([]vg.Length, columns)
	for i := range frames {
		f := &frames[i]
		f.upTicks, f.upLabel = f.up.ticks(height, false), wrap(f.up.Label, height+12)
		if i%columns > 0 && frames[i-1].up.Label == f.up.Label {
			left := frames[i-1].up
			f.upLabel = nil
			for t := 0; t < len(f.upTicks) && left.extent == f.up.extent && slices.Equal(left.Names, f.up.Names); t++ {
				f.upTicks[t].text = ""
			}
		}
		margin := widest(f.upTicks) + tickLength + 3 + vg.Length(len(f.upLabel))*(lineHeight+2)
		margins[i%columns] = max(margins[i%columns], margin)
	}
	return margins
}

func (f *Figure) layOut() *layout {
	l := &layout{frames: f.frames()}
	columns, height := min(max(f.Columns, 1), len(l.frames)), vg.Length(f.Height)
	margins, room := labelSides(l.frames, columns, height), width-2*edge
	if f.Colours != nil {
		l.bar = newColourBar(f.Colours, height)
		room -= l.bar.width()
	}
	for _, margin := range margins {
		room -= margin + gutter
	}
	each := room / vg.Length(columns)
	if f.Colours != nil { // a lone heat map stays near square
		each = min(each, 1.5*height)
	}
	l.legend, l.height = placeLegend(f.entries())
	start := edge + (room-each*vg.Length(columns))/2
	for first := 0; first < len(l.frames); first += columns {
		row := l.frames[first:min(first+columns, len(l.frames))]
		titleLines := 0
		left := start
		for i := range row {
			row[i].title = wrap(row[i].Title, each+gutter/2)
			titleLines = max(titleLines, len(row[i].title))
		}
		if first > 0 && titleLines > 0 { // a title belongs to the panel below it
			l.height += 4
		}
		top, below := -l.height-vg.Length(titleLines)*lineHeight-5, lineHeight+tickLength+3
		for i := range row {
			left += margins[i]
			row[i].area, left = box(left, top-height, left+each, top), left+each+gutter
			row[i].acrossTicks = row[i].across.ticks(each, true)
			under := first + i + columns
			if under < len(l.frames) && l.frames[under].across.Label == row[i].across.Label {
				row[i].across.Label = ""
			} else {
				below = 2*lineHeight + tickLength + 5
			}
		}
		l.height = -top + height + below
		if l.bar != nil && first == 0 {
			l.bar.area = box(left, top-height, left+barWidth, top)
		}
	}
	l.height += edge
	return l
}

func (l *layout) draw(canvas vg.Canvas) {
	c := draw.NewCanvas(canvas, width, l.height)
	fill(c, white, c.Rectangle.Path())
	shift := vg.Point{Y: l.height}
	moved := func(r vg.Rectangle) draw.Canvas {
		return draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{Min: r.Min.Add(shift), Max: r.Max.Add(shift)}}
	}
	for _, e := range l.legend {
		e.draw(c, e.at.Add(shift))
	}
	for _, f := range l.frames {
		inside := moved(f.area)
		f.area = inside.Rectangle
		f.draw(inside, l.bar)
	}
	if l.bar != nil {
		l.bar.draw(moved(l.bar.area))
	}
}
