// Package configs holds the studies that are built into the command.
package configs

import (
	"embed"
	"io/fs"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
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

// Description is what a built-in study says of itself.
func Description(name string) string {
	var scenario struct{ Description string }
	if _, err := toml.DecodeFS(files, name+".toml", &scenario); err != nil {
		return ""
	}
	return scenario.Description
}

// Data is a data file that comes with a study, under the study's name and .csv.
func Data(file string) (string, bool) {
	text, err := files.ReadFile(file)
	return string(text), err == nil && strings.HasSuffix(file, ".csv")
}
