package figure

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"image/color"
	"image/png"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestHeatCellsLieAtTheirTicks(t *testing.T) {
	f := &Figure{Height: 100, Colours: &Colours{Max: 1}, Panels: []Panel{{
		Heat: &Heat{Values: [][]float64{{0, 0, 1}, {math.NaN(), 0, 0}}, Right: 2, Top: 3}}}}
	data, _, err := f.Print("png")
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	l := f.layOut()
	for _, c := range []struct {
		x, y  float64
		shade int
	}{{0.1, 2.9, shades - 1}, {0.9, 2.1, shades - 1}, {1.1, 2.1, 0}, {0.9, 1.9, 0}, {1.9, 0.1, shades}} {
		at := l.frames[0].at(c.x, c.y)
		if got := color.NRGBAModel.Convert(picture.At(int(at.X.Dots(300)),
			int(-at.Y.Dots(300)))); got != l.bar.palette[c.shade] {
			t.Errorf("(%v, %v) is %v, want %v", c.x, c.y, got, l.bar.palette[c.shade])
		}
	}
	if svg, _ := f.SVG(); strings.Count(string(svg), `<image preserveAspectRatio="none"`) != 2 {
		t.Error("the SVG's pictures may not fill their panels")
	}
}

func TestPDFHasUprightPicturesAndTrueColours(t *testing.T) {
	band := Series{Style: Style{colour: rgb(0xff0000)},
		Points: []Point{{X: 0, Low: 0, High: 1}, {X: 1, Low: 0, High: 1}}}
	f := &Figure{Height: 100, Colours: &Colours{Max: 1},
		Panels: []Panel{{Series: []Series{band}, Heat: &Heat{Values: [][]float64{{0, 1}}, Right: 1, Top: 1}}}}
	data, _, err := f.Print("pdf")
	if err != nil {
		t.Fatal(err)
	}
	_, first, _ := bytes.Cut(data, []byte("stream\n"))
	stream, err := zlib.NewReader(bytes.NewReader(first))
	if err != nil {
		t.Fatal(err)
	}
	page, _ := io.ReadAll(stream)
	// A picture fills the unit square under the matrices before it, each of which takes y to d·y + f.
	before, _, _ := bytes.Cut(page, []byte(" Do"))
	bottom, top := 0.0, 1.0
	for _, matrix := range slices.Backward(regexp.MustCompile(`([-0-9.]+ ){6}cm`).FindAll(before, -1)) {
		var a, b, c, d, e, f float64
		fmt.Sscan(string(matrix), &a, &b, &c, &d, &e, &f)
		bottom, top = d*bottom+f, d*top+f
	}
	l := f.layOut()
	if want := float64(l.frames[0].area.Min.Y + l.height); math.Abs(bottom-want) > 0.1 || math.Abs(top-want-100) > 0.1 {
		t.Errorf("the picture runs from %v up to %v, want 100 points from %v", bottom, top, want)
	}
	if !bytes.Contains(page, []byte("1.000 0.000 0.000 rg")) {
		t.Error("the red band is not red")
	}
}

func TestThinningKeepsPeaksAndBands(t *testing.T) {
	points := make([]Point, 50_000)
	for i := range points {
		points[i] = Point{X: float64(i), Y: math.Sin(float64(i)), Low: -2, High: 2}
	}
	points[12_345].Y, points[777].Low = 9, -7
	frame := (&Figure{Height: 100, Panels: []Panel{{Series: []Series{{Points: points}}}}}).layOut().frames[0]
	line, band := frame.extremes(points), frame.envelope(points)
	if len(line) > 1000 || len(band) > 500 || !slices.Contains(line, points[12_345]) ||
		!slices.ContainsFunc(band, func(p Point) bool { return p.Low == -7 }) {
		t.Errorf("the line has %d points and the band %d, or they lost an extreme", len(line), len(band))
	}
}

func TestNumbers(t *testing.T) {
	got := slices.Concat(Names([]float64{1.0001, 1.0002, 12345}),
		[]string{padded(7, 3), padded(0.99996, 3), padded(-0.001, 2), number(-2.5e-7, 2)})
	if want := []string{"1.0001", "1.0002", "12345", "7.00", "1.00", "−0.0010", "−2.5e−7"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnyNumbersCanBeDrawn(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, 5e-324, 1e299, math.NaN(),
		math.Inf(1), math.Inf(-1)}))
	point := rapid.Custom(func(t *rapid.T) Point {
		return Point{X: value.Draw(t, "x"), Y: value.Draw(t, "y"), Low: value.Draw(t, "low"),
			High: value.Draw(t, "high")}
	})
	rapid.Check(t, func(t *rapid.T) {
		axis := Axis{Label: rapid.String().Draw(t, "label"), LogFrom: float64(rapid.IntRange(0, 2).Draw(t, "log"))}
		series := Series{Name: axis.Label, Kind: Kind(rapid.IntRange(0, int(Dots)).Draw(t, "kind")), Style: Nth(0),
			Points: rapid.SliceOfN(point, 0, 4).Draw(t, "points")}
		svg, err := (&Figure{Height: 100, Panels: []Panel{{X: axis, Y: axis, Series: []Series{series}}}}).SVG()
		if err != nil || bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Fatalf("%v in %s", err, svg)
		}
	})
}
