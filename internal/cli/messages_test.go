package cli

import (
	"strings"
	"testing"
)

func TestATableCannotDriveATerminal(t *testing.T) {
	var shown strings.Builder
	out := withoutControls(&shown)
	for _, b := range []byte("θ,\x1b[2J\u009b\r\nµ\n") {
		if _, err := out.Write([]byte{b}); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := shown.String(), "θ, [2J  \nµ\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
