package figure

import (
	"image/color"
	"math"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/sfnt"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	textSize   vg.Length = 8.5
	lineHeight vg.Length = 11
)

// typeface is parsed on first use, so that commands that draw nothing do not pay for it.
var typeface = sync.OnceValue(func() *sfnt.Font {
	parsed, err := sfnt.Parse(liberationsansregular.TTF)
	if err != nil {
		panic(err) // the font is part of the program
	}
	return parsed
})

func face(size vg.Length) font.Face {
	return font.Face{Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Face: typeface()}
}

// Plain replaces by spaces what XML forbids, and what would reorder the text around it.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, text)
}

func hasGlyph(r rune) bool {
	glyph, err := typeface().GlyphIndex(nil, r)
	return err == nil && glyph != 0
}

// textWidth allows a full em for each letter that a viewer will take from another font.
func textWidth(text string) vg.Length {
	f := face(textSize)
	width := f.Width(text)
	for _, r := range text {
		if r > unicode.MaxASCII && !hasGlyph(r) {
			width += textSize - f.Width(string(r))
		}
	}
	return width
}

// Shorten leaves at most so many letters. It takes them from the middle, since variants differ at their ends.
func Shorten(text string, most int) string {
	letters := []rune(text)
	if len(letters) <= most {
		return text
	}
	return string(letters[:most/2]) + "…" + string(letters[len(letters)-(most-1)/2:])
}

func fit(text string, room vg.Length) string {
	text = Plain(text)
	for most := min(len(text), 160); ; most-- {
		if short := Shorten(text, most); most <= 1 || textWidth(short) <= room {
			return short
		}
	}
}

// wrap fits text on one line or two.
func wrap(text string, room vg.Length) []string {
	text = Plain(text)
	if text == "" {
		return nil
	} else if textWidth(text) <= room {
		return []string{text}
	}
	for _, after := range []string{", ", "(", ",", " "} {
		for end := len(text); strings.Contains(text[:end], after); {
			end = strings.LastIndex(text[:end], after)
			head, tail := strings.TrimSpace(text[:end+len(after)]), text[end+len(after):]
			if textWidth(head) <= room && textWidth(tail) <= room {
				return []string{head, tail}
			}
		}
	}
	return []string{fit(text, room)}
}

// A label is one line of text. Its anchor is half way up, and a share align along it.
type label struct {
	text    string
	align   vg.Length
	upright bool
	colour  color.Color // black if nil
	size    vg.Length   // textSize if zero
}

func (l label) draw(c draw.Canvas, at vg.Point) {
	if l.text == "" {
		return
	}
	if l.size == 0 {
		l.size = textSize
	}
	if l.colour == nil {
		l.colour = black
	}
	c.SetColor(l.colour)
	offset := vg.Point{X: -l.align * textWidth(l.text) * l.size / textSize, Y: -0.34 * l.size}
	if !l.upright {
		c.FillString(face(l.size), at.Add(offset), l.text)
		return
	}
	c.Push()
	c.Translate(at)
	c.Rotate(math.Pi / 2)
	c.FillString(face(l.size), offset, l.text)
	c.Pop()
}
