package scenarios

import (
	"maps"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// The tables of [model] that have a key for each state or observation. With let, they are replaced name by name.
var (
	byState       = []string{"next", "rate", "diffusion", "initial", "discrete"}
	byObservation = []string{"observe", "log_density"}
)

// truthModel reads [model] again, with the keys of [truth.model] in their places. It is nil if there are none.
// Afterwards the names in use are the truth's.
func (r *reader) truthModel(truth, stated *document.Node, statedSpec *model.Spec) *model.Spec {
	own := truth.Get("model")
	if !r.is(own, document.Table, "") || statedSpec.States == nil {
		return nil
	}
	maps.DeleteFunc(r.names, func(_ string, d declaration) bool { return d.role != "a param" })
	read := maps.Clone(r.formulas)
	root := &document.Node{Kind: document.Table, At: truth.At}
	root.Put("model", withStarts(overlay(stated, own), truth.Get("start")))
	spec := r.model(root)
	maps.Copy(r.formulas, read)

	spec.OfTruth = true
	if !slices.Equal(namesOf(spec.Observations), namesOf(statedSpec.Observations)) {
		r.problems.Add(own.Get("observations").At,
			"the filters see the truth's observations, so these must be the model's; remove this")
	}
	if !slices.Equal(namesOf(spec.States), namesOf(statedSpec.States)) {
		r.checkListsFit(truth, stated, "prior", "start")
		r.checkListsFit(truth, stated, "process_noise", "process_noise")
	}
	return spec
}

// checkListsFit reports a distribution of the model's that goes by the places of its states, where the truth has other
// states and neither that key nor another in [truth] replaces it.
func (r *reader) checkListsFit(truth, stated *document.Node, key, other string) {
	d := stated.Get(key)
	if d == nil || d.Get("names") != nil || truth.Get("model").Get(key) != nil || truth.Get(other) != nil {
		return
	}
	isList := func(key string) bool { return d.Get(key) != nil && d.Get(key).Kind == document.List }
	if slices.ContainsFunc([]string{"mean", "cov", "sd", "dist", "df", "scale"}, isList) {
		r.problems.Add(truth.Get("model").At, "model.%s has lists for the model's states, and the truth has others; "+
			"give it a %[1]s of its own here", key)
	}
}

// overlay is the table of the truth's model. It leaves out what the truth's own keys make void.
func overlay(stated, own *document.Node) *document.Node {
	merged := &document.Node{Kind: document.Table, At: own.At}
	for _, key := range stated.Keys {
		if value := inherited(stated, own, key); value != nil {
			merged.Put(key, value)
		}
	}
	for _, key := range own.Keys {
		merged.Put(key, combined(key, merged.Get(key), own.Get(key)))
	}

	if stated.Get("rate") == nil || merged.Get("rate") != nil {
		return merged
	}
	return withKeys(merged, func(key string) bool { // nothing is left for the model's integrator
		return own.Get(key) != nil || !slices.Contains([]string{"integrator", "substeps", "max_step"}, key)
	})
}

// withStarts stands in for the initial formulas of the states that have no prior, where truth.start replaces them.
func withStarts(merged, start *document.Node) *document.Node {
	if start == nil || merged.Get("prior") != nil {
		return merged
	}
	initial := &document.Node{Kind: document.Table, At: start.At}
	for _, state := range oneOrMany(merged.Get("states")) {
		if name := nameIn(state.Text); start.Kind != document.Table || start.Get(name) != nil {
			initial.Put(name, &document.Node{Kind: document.Number, At: start.At})
		}
	}
	if own := merged.Get("initial"); own != nil {
		initial = combined("initial", initial, own)
	}
	merged.Put("initial", initial)
	return merged
}

// inherited is what the truth keeps of a key of [model], or nil.
func inherited(stated, own *document.Node, key string) *document.Node {
	value := stated.Get(key)
	replaces := func(table, name string) bool { return own.Get(table).Get(name) != nil }
	lacks := func(name string) bool {
		return own.Get("states") != nil && lists(stated.Get("states"), name) && !lists(own.Get("states"), name)
	}
	void := func(name string) bool { return replaces(key, name) }

	switch key {
	case "next", "rate":
		void = func(name string) bool { return lacks(name) || replaces("next", name) || replaces("rate", name) }
	case "diffusion":
		void = func(name string) bool { return lacks(name) || replaces("next", name) || replaces(key, name) }
	case "initial", "discrete":
		void = func(name string) bool { return lacks(name) || replaces(key, name) }
	case "let":
		void = func(name string) bool { return lists(own.Get("states"), name) || replaces(key, name) }
	case "observe":
	case "angles", "accumulators":
		return withItems(value, func(name string) bool { return !lacks(name) || lists(stated.Get("observations"), name) })
	case "substeps", "max_step":
		if own.Get("substeps") != nil || own.Get("max_step") != nil {
			return nil
		}
		return value
	case "preimages", "log_density": // which only filters use
		return nil
	default:
		return value
	}

	kept := withKeys(value, func(key string) bool { return !void(nameIn(key)) })
	if kept.Keys == nil {
		return nil
	}
	return kept
}

// combined is the truth's own value of a key, with what it keeps of the model's, which may be nil.
func combined(key string, kept, own *document.Node) *document.Node {
	byName := key == "let" || slices.Contains(byState, key) || slices.Contains(byObservation, key)
	switch {
	case kept == nil:
	case byName && own.Kind == document.Table:
		kept.At = own.At
		for _, name := range own.Keys {
			kept.Put(name, own.Get(name))
		}
		return kept
	case key == "inputs" && own.Kind == document.List: // the model's come first, since the filters take those
		further := withItems(own, func(name string) bool { return !lists(kept, name) })
		further.Items = slices.Concat(kept.Items, further.Items)
		return further
	}
	return own
}

// nameIn is the name of a declaration or an element.
func nameIn(text string) string {
	name, _, _ := strings.Cut(text, "[")
	return strings.TrimSpace(name)
}

// lists reports whether a list of declarations, which may be nil, has a name.
func lists(n *document.Node, name string) bool {
	return slices.ContainsFunc(oneOrMany(n), func(item *document.Node) bool { return nameIn(item.Text) == name })
}

// withKeys is a copy of a table, with some of its keys.
func withKeys(table *document.Node, keep func(key string) bool) *document.Node {
	some := &document.Node{Kind: document.Table, At: table.At}
	for _, key := range table.Keys {
		if keep(key) {
			some.Put(key, table.Get(key))
		}
	}
	return some
}

// withItems is a copy of a list, with some of its names.
func withItems(list *document.Node, keep func(name string) bool) *document.Node {
	some := *list
	some.Items = slices.DeleteFunc(slices.Clone(list.Items), func(item *document.Node) bool {
		return !keep(nameIn(item.Text))
	})
	return &some
}
