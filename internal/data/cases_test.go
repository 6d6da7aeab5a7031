package data

import (
	"fmt"
	"strings"
	"testing"
)

// A readCase gives what a file comes to: each group's name, first date, times, observations, inputs and truth.
// After a ! comes part of the refusal or the warning; there must be no other.
type readCase struct{ name, content, keys, want string }

func datesOf(g *Group, count int) string {
	last := len(g.T)
	timeOf := func(k int) float64 { return g.T[min(k, last)-1] + float64(max(k-last, 0))*g.Dt[last-1] }
	return strings.Join(g.Dates(count, timeOf), " ")
}

func outcome(content, keys string) (read, said string) {
	data, err := load(content, keys)
	if err != nil {
		return "", err.Error()
	}
	var groups []string
	for _, g := range data.Groups {
		date := ""
		if data.Unit != 0 {
			date = datesOf(g, 1)
		}
		text := fmt.Sprintln(g.Name, date, g.T, g.Y.Data, g.Inputs.Data, g.Truth.Data)
		groups = append(groups, strings.Join(strings.Fields(strings.ReplaceAll(text, "[]", "")), " "))
	}
	return strings.Join(groups, "; "), strings.Join(data.Warnings, "\n")
}

func checkCases(t *testing.T, cases []readCase) {
	t.Helper()
	for _, c := range cases {
		want, message, _ := strings.Cut(c.want, "!")
		read, said := outcome(c.content, c.keys)
		if read != strings.TrimSpace(want) || !strings.Contains(said, message) || message == "" && said != "" {
			t.Errorf("%s: got %s !%s\nwant %s", c.name, read, said, c.want)
		}
	}
}
