// Package configs holds the studies that are built into the command.
package configs

import (
	"embed"
	"io/fs"
	"slices"
	"strings"
)

//go:embed *.toml *.csv
var files embed.FS

// Names lists the built-in studies in alphabetical order.
func Names() []string {
	names, _ := fs.Glob(files, "*.toml")
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".toml")
	}
	slices.Sort(names)
	return names
}

// Text is a built-in study's scenario.
func Text(name string) (string, bool) {
	text, err := files.ReadFile(name + ".toml")
	return string(text), err == nil
}

// Data is a data file that comes with a study, under the study's name and .csv.
func Data(file string) (string, bool) {
	text, err := files.ReadFile(file)
	return string(text), err == nil && strings.HasSuffix(file, ".csv")
}
