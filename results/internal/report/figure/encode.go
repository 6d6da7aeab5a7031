package figure

import (
	"bytes"
	"image"
	"image/color"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgRepairs round the joints of lines, which would overshoot sharp peaks; stretch pictures to their panels,
// without which their cells would miss their ticks; and name the pictures' true type.
var svgRepairs = strings.NewReplacer(
	"<svg ", `<svg stroke-linejoin="round" `,
	"<image ", `<image preserveAspectRatio="none" `,
	`href="data:image/jpg;`, `href="data:image/png;`,
)

// fontFamily is widened to the fonts that have the same widths.
var fontFamily = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`style="font-family:[^"]*?font-size:`)
})

// SVG keeps text as text, so a viewer's fonts supply any script.
func (f *Figure) SVG() ([]byte, error) {
	l := f.layOut()
	canvas := vgsvg.New(width, l.height)
	l.draw(canvas)
	var out strings.Builder
	_, err := canvas.WriteTo(&out)
	const fonts = `style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;font-size:`
	return []byte(fontFamily().ReplaceAllLiteralString(svgRepairs.Replace(out.String()), fonts)), err
}

// Print is the figure as "pdf", or else as a PNG of 300 dots an inch. It also reports whether the font has
// every letter.
func (f *Figure) Print(format string) (data []byte, legible bool, err error) {
	l := f.layOut()
	var canvas vg.CanvasWriterTo = pdfCanvas{vgpdf.New(width, l.height)}
	if format != "pdf" {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, l.height), vgimg.UseDPI(300))}
	}
	letters := &outliner{Canvas: canvas}
	l.draw(letters)
	var out bytes.Buffer
	_, err = canvas.WriteTo(&out)
	return out.Bytes(), !letters.missing, err
}

// A pdfCanvas mends vgpdf, which draws pictures upside down and darkens translucent colours.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	c.Push()
	c.Translate(vg.Point{Y: area.Min.Y + area.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(area, picture)
	c.Pop()
}

func (c pdfCanvas) SetColor(colour color.Color) {
	c.Canvas.SetColor(unmultiplied(color.NRGBAModel.Convert(colour).(color.NRGBA)))
}

// unmultiplied gives its channels as PDF takes them: not multiplied by alpha.
type unmultiplied color.NRGBA

func (u unmultiplied) RGBA() (r, g, b, a uint32) { return color.RGBA(u).RGBA() }

// An outliner draws text as shapes, because the PDF canvas garbles all but ASCII.
type outliner struct {
	vg.Canvas
	missing bool
}

func (o *outliner) FillString(f font.Face, at vg.Point, text string) {
	var path vg.Path
	var buffer sfnt.Buffer
	em, start := fixed.Int26_6(f.Face.UnitsPerEm()), at.X
	point := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: -vg.Length(p.Y)}.Scale(f.Font.Size / vg.Length(em)))
	}
	for i, r := range text {
		at.X = start + f.Width(text[:i]+string(r)) - f.Width(string(r))
		glyph, _ := f.Face.GlyphIndex(&buffer, r)
		segments, err := f.Face.LoadGlyph(&buffer, glyph, em, nil)
		o.missing = o.missing || glyph == 0 || err != nil
		for _, s := range segments {
			switch s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(point(s.Args[0]))
			case sfnt.SegmentOpLineTo:
				path.Line(point(s.Args[0]))
			default: // TrueType's curves are quadratic, and PDF's are cubic
				from := path[len(path)-1].Pos
				control := point(s.Args[0]).Scale(2.0 / 3)
				to := point(s.Args[1])
				path.CubeTo(from.Scale(1.0/3).Add(control), to.Scale(1.0/3).Add(control), to)
			}
		}
	}
	if len(path) > 0 {
		o.Fill(path)
	}
}
