package scenarios

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/filterbench/filterbench/internal/document"
)

// incidental matches the keys that change no replicate's result, so a run may be resumed across them.
var incidental = regexp.MustCompile(`^(name|description|replicates|precision\..*|score\.(metric|baseline)|filter\[\d+\]\.published\..*)$`)

func identify(root *document.Node, seed uint64) (identity map[string]string, hash string) {
	identity = root.Flatten()
	maps.DeleteFunc(identity, func(key, _ string) bool { return incidental.MatchString(key) })
	identity["seed"] = fmt.Sprint(seed)
	digest := sha256.New()
	for _, key := range slices.Sorted(maps.Keys(identity)) {
		fmt.Fprintf(digest, "%s = %s\n", key, identity[key])
	}
	return identity, fmt.Sprintf("%x", digest.Sum(nil)[:16])
}
