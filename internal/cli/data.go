package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/problem"
)

func addAhead(command *cobra.Command) *int {
	return command.Flags().Int("ahead", 0, "forecast `N` steps past the data's end")
}

func checkAhead(steps int) error {
	const most = 10_000_000
	if steps < 0 || steps > most {
		return usage("--ahead takes a number from 0 to %d", most)
	}
	return nil
}

// checkDataFlags is for a command that may take data, in the way that is named.
func checkDataFlags(command *cobra.Command, onData bool, way string, ahead int) error {
	flags := command.Flags()
	switch {
	case flags.Changed("ahead") && !onData:
		return usage("--ahead forecasts past the end of data; give them with %s, or remove it", way)
	case flags.Changed("replicates") && onData:
		return usage("data have no replicates; remove --replicates or %s", way)
	}
	return checkAhead(ahead)
}

// A dataInput is an open data file, with the context of the work on it.
type dataInput struct {
	engine.Data
	ctx   context.Context
	close func()
}

// openData lets signals cancel the input's context once the data have been read. Until then nothing is worth saving,
// and a signal may end the process as it is.
func openData(path string, ahead int) (*dataInput, error) {
	name, source, err := openSource(path)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	stopWatching := func() {}
	described := func(line string) {
		say("%s", line)
		var signalled context.Context
		signalled, stopWatching = interruptible()
		context.AfterFunc(signalled, cancel)
	}
	return &dataInput{
		Data: engine.Data{Name: name, Source: source, Ahead: ahead, Described: described},
		ctx:  ctx,
		close: func() {
			stopWatching()
			cancel()
			source.Close()
		},
	}, nil
}

// openSource opens a file, standard input or, if there is no such file, the data of a built-in study.
func openSource(path string) (name string, _ io.ReadCloser, _ error) {
	if path == "-" {
		return "standard input", os.Stdin, nil
	}
	file, err := os.Open(path)
	text, builtIn := configs.Data(path)
	if errors.Is(err, fs.ErrNotExist) && builtIn {
		return path + " (built in)", io.NopCloser(strings.NewReader(text)), nil
	}
	if err != nil {
		return "", nil, problem.At(problem.Place{File: path}, "%v; give the path of a data file", errors.Unwrap(err))
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		file.Close()
		return "", nil, problem.At(problem.Place{File: path}, "this is a folder; give a data file")
	}
	return path, file, nil
}
