package problem

import (
	"fmt"
	"strconv"
	"strings"
)

// Printable replaces control characters, so that a user's text cannot drive a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0x7f && r < 0xa0 {
			return ' '
		}
		return r
	}, text)
}

// Shorten makes a user's text fit for a message.
func Shorten(text string) string {
	short := fmt.Sprintf("%.60s", text)
	if len(short) < len(text) {
		short += "…"
	}
	return Printable(short)
}

// Quote is a user's text, shortened and in quotes.
func Quote(text string) string { return strconv.Quote(Shorten(text)) }
