package scenarios

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

type role uint8

const (
	priorRole role = iota
	processRole
	observationRole
	partRole
)

var kinds = []string{model.Normal, model.Laplace, model.Uniform, model.StudentT, model.Empirical, model.Mixture, model.Poisson}

// noise reads a distribution, or false for none.
func (r *reader) noise(n *document.Node, as role) (d *model.Distribution, none bool) {
	if n != nil && n.Kind == document.Bool && n.Text == "false" {
		return nil, true
	}
	return r.distribution(n, as), false
}

func (r *reader) formulaList(n *document.Node) model.List {
	if n == nil {
		return model.List{}
	}
	l := model.List{Items: []*model.Formula{}, PerName: n.Kind == document.List, At: n.At}
	for _, item := range oneOrMany(n) {
		l.Items = append(l.Items, r.formula(item))
	}
	return l
}

func isNested(n *document.Node) bool {
	return n != nil && slices.ContainsFunc(n.Items, func(item *document.Node) bool { return item.Kind == document.List })
}

func (r *reader) formulaRows(n *document.Node) (rows [][]*model.Formula) {
	for _, row := range n.Items {
		r.is(row, document.List, ", like the other rows")
		rows = append(rows, r.formulaList(row).Items)
	}
	return rows
}

func (r *reader) distribution(n *document.Node, as role) *model.Distribution {
	if n == nil {
		return nil
	}
	d := &model.Distribution{At: n.At}
	keys := []string{"mean", "cov", "sd", "dist", "df", "scale", "values", "parts", "names"}
	switch as {
	case priorRole:
		keys = keys[:len(keys)-1]
	case partRole:
		keys = append(keys[:3], "weight")
	}
	mistakes := r.problems.Count()
	if !r.is(n, document.Table, ", as in { cov = 1 }") || !r.table(n, keys...) {
		return d
	}
	d.Mean, d.SD = r.formulaList(n.Get("mean")), r.formulaList(n.Get("sd"))
	if cov := n.Get("cov"); isNested(cov) {
		d.Matrix, d.Cov.At = r.formulaRows(cov), cov.At
	} else {
		d.Cov = r.formulaList(cov)
	}
	if as != partRole {
		r.shapes(n, d, as)
	}
	if r.problems.Count() == mistakes {
		r.checkKeysOfKinds(n, d)
	}
	if as == partRole {
		if d.Weight = r.formula(r.require(n, "weight", "weight = 0.9")); d.Weight == nil {
			d.Weight = &model.Formula{At: n.At}
		}
	}
	return d
}

func (r *reader) shapes(n *document.Node, d *model.Distribution, as role) {
	d.KindsPerName = n.Get("dist") != nil && n.Get("dist").Kind == document.List
	for _, item := range oneOrMany(n.Get("dist")) {
		kind := kinds[max(r.choice(item, "dist", kinds...), 0)]
		if d.Kinds = append(d.Kinds, kind); kind == model.Empirical && as == observationRole {
			r.problems.Add(item.At, "empirical is only for the prior and process noise; choose another dist")
		}
	}
	d.DF, d.Scale = r.formulaList(n.Get("df")), r.formulaList(n.Get("scale"))
	if values := n.Get("values"); isNested(values) {
		d.Values = r.formulaRows(values)
	} else if r.list(values, " of numbers") != nil {
		d.Values = [][]*model.Formula{r.formulaList(values).Items}
	}
	for i, table := range d.Values {
		if len(table) == 0 && (!d.KindsPerName || i < len(d.Kinds) && d.Kinds[i] == model.Empirical) {
			r.problems.Add(n.Get("values").At, "a table is empty; give it some values")
		}
	}
	for _, item := range r.list(n.Get("parts"), " of distributions, as in [{ weight = 0.9, cov = 1 }, { weight = 0.1, cov = 100 }]") {
		d.Parts = append(d.Parts, r.distribution(item, partRole))
	}
	if as != priorRole {
		d.Names = r.declarations(n.Get("names"), "a noise term")
	}
}

// checkKeysOfKinds reports the keys that the chosen kinds lack or would ignore.
func (r *reader) checkKeysOfKinds(n *document.Node, d *model.Distribution) {
	uses := func(kind string) bool {
		return slices.Contains(d.Kinds, kind) || d.Kinds == nil && kind == model.Normal
	}
	for _, key := range []struct{ name, kind, example string }{
		{"df", model.StudentT, "df = 4"}, {"scale", model.StudentT, ""}, {"values", model.Empirical, "values = [-1, 0, 2]"},
		{"parts", model.Mixture, "parts = [{ weight = 0.9, cov = 1 }, { weight = 0.1, cov = 100 }]"},
	} {
		value := n.Get(key.name)
		if value != nil && !uses(key.kind) {
			r.problems.Add(value.At, "this belongs to dist = %q; set that, or remove this", key.kind)
		} else if uses(key.kind) && key.example != "" && len(oneOrMany(value)) == 0 {
			r.problems.Add(n.At, "%s is missing; add it, as in %s", key.name, key.example)
		}
	}
	spread := uses(model.Normal) || uses(model.Laplace) || uses(model.Uniform) || uses(model.StudentT) && n.Get("scale") == nil
	cov, sd := n.Get("cov"), n.Get("sd")
	switch {
	case cov != nil && sd != nil:
		r.problems.Add(sd.At, "cov is given too; keep one of them")
	case spread && cov == nil && sd == nil:
		r.problems.Add(n.At, "the spread is missing; add cov or sd")
	case !spread && (cov != nil || sd != nil):
		r.problems.Add(n.At, "the other keys already set the spread of this dist; remove cov or sd")
	}
}
