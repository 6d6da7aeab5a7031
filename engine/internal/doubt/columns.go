package doubt

import (
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

// twinColumns finds varied params whose columns in the tables differ only in letter case, which SQL ignores.
func twinColumns(q *inquiry) {
	for _, prefix := range []string{"param_", "assumed_"} {
		seen := map[string]string{}
		for _, name := range q.study.VariedParams(prefix == "assumed_") {
			if twin := seen[strings.ToLower(name)]; twin != "" {
				q.warn(whereVaried(q.study, name), "the columns %s and %s differ only in letter case, so SQLite, "+
					"DuckDB and spreadsheets may take one for the other; rename the param %s or %s",
					prefix+twin, prefix+name, twin, name)
			}
			seen[strings.ToLower(name)] = name
		}
	}
}

func whereVaried(s *study.Study, param string) problem.Place {
	i := slices.IndexFunc(s.Sweep, func(axis study.Axis) bool { return axis.Param == param })
	if i < 0 {
		return problem.Place{File: s.File, Key: "params." + param}
	}
	return s.Sweep[i].At
}
