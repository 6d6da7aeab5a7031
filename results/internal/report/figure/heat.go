package figure

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const barWidth vg.Length = 10

const shades = 128

// The stops of viridis, and of ColorBrewer's RdBu and Blues. All survive the common colour blindnesses.
var (
	viridis = []uint32{0x440154, 0x482475, 0x414487, 0x355f8d, 0x2a788e, 0x21918c, 0x22a884, 0x44bf70, 0x7ad151,
		0xbddf26, 0xfde725}
	blueToRed = []uint32{0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xffffff, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b}
	blues     = []uint32{0xffffff, 0xc6dbef, 0x9ecae1, 0x6baed6, 0x4292c6, 0x2171b5, 0x08519c, 0x08306b}
	noValue   = rgb(0xc8c8c8)
)

// palette has the shades of the scale, and then the colour of a missing value.
func (c *Colours) palette() (palette color.Palette) {
	for shade := range shades {
		stops, share := viridis, (float64(shade)+0.5)/shades
		if c.Pale {
			stops, share = blues, float64(shade)/shades
		} else if centre := (c.Centre - c.Min) / (c.Max - c.Min); c.Diverging && share < centre {
			stops, share = blueToRed, share/centre/2
		} else if c.Diverging {
			stops, share = blueToRed, 1-(1-share)/(1-centre)/2
		}
		if !(share >= 0 && share < 1) { // the scale has no width
			share = 0.5
		}
		whole, part := math.Modf(share * float64(len(stops)-1))
		from, to := rgb(stops[int(whole)]), rgb(stops[int(whole)+1])
		mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a)*(1-part) + float64(b)*part)) }
		palette = append(palette, color.NRGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255})
	}
	return append(palette, noValue)
}

// A colourBar turns values into shades, and shows how.
type colourBar struct {
	scale
	digits  int
	palette color.Palette
	marks   []tick
	label   []string
	area    vg.Rectangle
}

func newColourBar(c *Colours, height vg.Length) *colourBar {
	axis := Axis{}
	if c.Log {
		axis.LogFrom = 1.01
	}
	b := &colourBar{
		scale:  newScale(axis, reach{extent{c.Min, c.Max}, nothing}, 0),
		digits: c.Digits, palette: c.palette(), label: wrap(c.Label, height+12),
	}
	b.marks = b.ticks(height, false)
	return b
}

func (b *colourBar) width() vg.Length {
	return barWidth + tickLength + 4 + widest(b.marks) + vg.Length(len(b.label))*lineHeight
}

func (b *colourBar) shade(value float64) uint8 {
	if math.IsNaN(value) {
		return shades
	}
	return uint8(min(b.clamped(value)*shades, shades-1))
}

// drawCells enlarges the picture itself, because viewers blur one that they enlarge.
func (b *colourBar) drawCells(c draw.Canvas, columns, rows int, shade func(column, row int) uint8) {
	const pixelsPerPoint = 3
	wide, high := int(pixelsPerPoint*c.Size().X)/columns+1, int(pixelsPerPoint*c.Size().Y)/rows+1
	picture := image.NewPaletted(image.Rect(0, 0, columns*wide, rows*high), b.palette)
	for row := range rows {
		lines := picture.Pix[(rows-1-row)*high*picture.Stride:][:high*picture.Stride]
		for column := range columns {
			value := shade(column, row)
			for x := range wide {
				lines[column*wide+x] = value
			}
		}
		for y := 1; y < high; y++ {
			copy(lines[y*picture.Stride:], lines[:picture.Stride])
		}
	}
	c.DrawImage(c.Rectangle, picture)
}

func (b *colourBar) draw(c draw.Canvas) {
	b.drawCells(c, 1, shades, func(_, row int) uint8 { return uint8(row) })
	path := c.Rectangle.Path()
	for _, t := range b.marks {
		at := vg.Point{X: c.Max.X, Y: c.Y(float64(b.share(t.value)))}
		path = segment(path, at, at.Add(vg.Point{X: tickLength}))
		label{text: t.text}.draw(c, at.Add(vg.Point{X: tickLength + 2}))
	}
	stroke(c, solid(grey, 0.6), path)
	for i, line := range b.label {
		x := c.Max.X + tickLength + widest(b.marks) + vg.Length(i+1)*lineHeight
		label{text: line, align: 0.5, upright: true}.draw(c, vg.Point{X: x, Y: c.Center().Y})
	}
}

func (f *frame) drawHeat(c draw.Canvas, bar *colourBar) {
	values := f.Heat.Values
	columns, rows := len(values), len(values[0])
	bar.drawCells(c, columns, rows, func(column, row int) uint8 { return bar.shade(values[column][row]) })
	cell := vg.Point{X: c.Size().X / vg.Length(columns), Y: c.Size().Y / vg.Length(rows)}
	inCell := func(column, row int, share vg.Length) vg.Point {
		return c.Min.Add(vg.Point{X: (vg.Length(column) + share) * cell.X, Y: (vg.Length(row) + share) * cell.Y})
	}
	var flags []vg.Point
	for _, flag := range f.Heat.Flagged {
		flags = append(flags, inCell(flag[0], flag[1], 0.8))
	}
	drawFlags(c, max(min(flagReach, cell.X/4, cell.Y/4), 0.7), scatter(flags)...)

	const size = 7
	var texts []label
	var places []vg.Point
	for column := 0; column < columns && bar.digits > 0 && cell.Y >= size+3; column++ {
		for row, value := range values[column] {
			text := label{text: padded(value, bar.digits), align: 0.5, size: size, colour: white}
			if math.IsNaN(value) {
				continue
			} else if textWidth(text.text)*size/textSize > cell.X-2 {
				return
			} else if color.GrayModel.Convert(bar.palette[bar.shade(value)]).(color.Gray).Y > 125 {
				text.colour = black
			}
			texts = append(texts, text)
			places = append(places, inCell(column, row, 0.5))
		}
	}
	for i, text := range texts {
		text.draw(c, places[i])
	}
}
