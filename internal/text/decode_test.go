package text

import (
	"io"
	"strings"
	"testing"
)

// Lines of each length put their ends, and characters of several bytes, at the edges of every buffer.
func TestLongTextIsCleanedWhereverItsBuffersEnd(t *testing.T) {
	for _, end := range []string{"\r\n", "\r", "\n"} {
		for _, odd := range []struct{ saved, meant string }{{"", ""}, {"€", "€"}, {"\xb0", "°"}} {
			for length := range 40 {
				line := strings.Repeat("7", length)
				count := 70_000 / (length + 2)
				saved := strings.NewReader(strings.Repeat(line+odd.saved+end, count))
				got, err := io.ReadAll(NewReader(saved, nil))
				if err != nil || string(got) != strings.Repeat(line+odd.meant+"\n", count) {
					t.Fatalf("lines of %q are misread; error: %v", line+odd.saved+end, err)
				}
			}
		}
	}
}
