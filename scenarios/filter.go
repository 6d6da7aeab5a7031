package scenarios

import (
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/catalog"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// A setting is an option or an assumed param, with its values.
type setting struct {
	key    string
	listed bool
	texts  []string
	values []any
}

func (r *reader) filters(root *document.Node, cases []study.Case) (variants []*study.Variant) {
	n := r.require(root, "filter", "[[filter]] with method = \"sir\" below it")
	if n != nil && n.Kind == document.List && len(n.Items) == 0 {
		r.problems.Add(n.At, "there are no filters; add one")
	}
	lines := map[string]int{}
	for _, item := range r.list(n, "; write [[filter]], with double brackets") {
		if !r.is(item, document.Table, "") {
			continue
		}
		base, settings := r.filter(item)
		count := 1.0
		for _, s := range settings {
			count *= float64(len(s.values))
		}
		if count+float64(len(variants)) > maxPairs {
			r.tooManyPairs(root, count+float64(len(variants)))
			return variants
		}
		own := multiply(base, settings)
		r.published(item.Get("published"), own, cases)
		for _, v := range own {
			if line, taken := lines[v.Name]; taken && v.Method != nil {
				r.problems.Add(v.At, "a variant named %.100q is already on line %d; give this filter a label, or drop a repeated value", v.Name, line)
			}
			lines[v.Name] = v.At.Line
		}
		variants = append(variants, own...)
	}
	return variants
}

func (r *reader) filter(n *document.Node) (v study.Variant, settings []setting) {
	v.At = n.At
	if name := r.require(n, "method", `method = "sir"`); name != nil {
		if v.At, v.Label = name.At, name.Text; r.choice(name, "method", catalog.Names()...) >= 0 {
			if v.Method = catalog.Find(name.Text); v.Method.Version != "" {
				r.versions["method "+name.Text] = v.Method.Version
			}
		}
	}
	if v.Label = r.text(n.Get("label"), v.Label); n.Get("label") != nil && strings.TrimSpace(v.Label) == "" {
		r.problems.Add(n.Get("label").At, "the label is empty; give one, or remove the key")
	}
	options := catalog.OptionNames()
	if v.Method != nil {
		options = v.Method.OptionNames()
	}
	for _, key := range n.Keys {
		switch value := n.Get(key); {
		case slices.Contains(catalog.FilterKeys, key) || r.problems.Full():
		case slices.Contains(options, key):
			settings = r.setting(settings, key, value, catalog.Option(key))
		case key == "smooth" && value.Kind == document.Bool && value.Text == "false": // true of a method without a smoother
		case catalog.Option(key) != nil:
			r.problems.Add(value.At, "%s has no option %s, which belongs to %s; its own are %s",
				v.Method.Name, key, strings.Join(catalog.Having(key), ", "), strings.Join(options, ", "))
		case homes[key] != "" && homes[key][:2] != "as":
			r.problems.Add(value.At, "unknown key here; write it %s", homes[key])
		default:
			r.problems.Add(value.At, "unknown key%s", problem.Suggest(key, slices.Concat(options, catalog.FilterKeys)))
		}
	}
	for _, key := range options {
		if v.Method != nil && v.Method.Option(key).Required {
			r.require(n, key, "cells = 200, min = -25 and max = 25")
		}
	}
	for _, name := range r.keys(n.Get("assumed")) {
		if value := n.Get("assumed").Get(name); r.isParam(name, value.At) {
			settings = r.setting(settings, "assumed."+name, value, &filter.Option{Type: filter.Real})
		}
	}
	if smooth := n.Get("smooth"); smooth != nil && smooth.Text == "false" && n.Get("lag") != nil {
		r.problems.Add(smooth.At, "lag implies smooth; remove one of them")
	} else if smooth != nil && smooth.Text != "true" && v.Method != nil && v.Method.AlwaysSmooths() {
		r.problems.Add(smooth.At, "%s always smooths; remove this, or use enkf", v.Method.Name)
	}
	v.Estimates, v.Reset = r.estimates(n), r.formula(n.Get("reset"))
	slices.SortFunc(settings, func(a, b setting) int { return strings.Compare(a.key, b.key) })
	return v, settings
}

func (r *reader) setting(settings []setting, key string, n *document.Node, option *filter.Option) []setting {
	s := setting{key: key, listed: n.Kind == document.List}
	for _, item := range oneOrMany(n) {
		var value any
		switch option.Type {
		case filter.Choice:
			value = option.Choices[max(r.choice(item, key, option.Choices...), 0)]
		case filter.Flag:
			value = r.flag(item, false)
		default:
			value = r.formula(item)
		}
		s.texts, s.values = append(s.texts, strings.Join(strings.Fields(item.Text), "")), append(s.values, value)
	}
	if len(s.values) == 0 {
		r.problems.Add(n.At, "the list is empty; give at least one value")
		return settings
	}
	return append(settings, s)
}

// multiply makes a variant for each combination of values, with the last setting varying fastest.
func multiply(base study.Variant, settings []setting) (variants []*study.Variant) {
	at := make([]int, len(settings))
	for {
		v := base
		v.Options, v.Assumed = map[string]any{}, map[string]*model.Formula{}
		var listed []string
		for i, s := range settings {
			if param, ok := strings.CutPrefix(s.key, "assumed."); ok {
				v.Assumed[param] = s.values[at[i]].(*model.Formula)
			} else {
				v.Options[s.key] = s.values[at[i]]
			}
			if s.listed {
				listed = append(listed, s.key+"="+s.texts[at[i]])
			}
		}
		if v.Name = v.Label; listed != nil {
			v.Name += "(" + strings.Join(listed, ",") + ")"
		}
		variants = append(variants, &v)
		i := len(at) - 1
		for ; i >= 0 && at[i] == len(settings[i].values)-1; i-- {
			at[i] = 0
		}
		if i < 0 {
			return variants
		}
		at[i]++
	}
}

func (r *reader) estimates(filter *document.Node) (estimates []model.Estimate) {
	const example = "{ mean = 1, var = 0.5 }"
	for _, name := range slices.Sorted(slices.Values(r.keys(filter.Get("estimate")))) {
		n := filter.Get("estimate").Get(name)
		if !r.isParam(name, n.At) || !r.is(n, document.Table, ", as in "+example) {
			continue
		}
		r.table(n, "mean", "var", "drift", "positive", "max_var")
		if assumed := filter.Get("assumed").Get(name); assumed != nil {
			r.problems.Add(assumed.At, "%s is estimated too; put the starting value in its mean, and remove this", name)
		}
		e := model.Estimate{Name: name, At: n.At, Mean: r.formula(r.require(n, "mean", example)), Var: r.formula(r.require(n, "var", example)),
			Drift: r.formula(n.Get("drift")), MaxVar: r.formula(n.Get("max_var")), Positive: r.flag(n.Get("positive"), false)}
		estimates = append(estimates, e)
	}
	for _, key := range []string{"estimation", "forgetting", "shrinkage"} {
		if n := filter.Get(key); n != nil && filter.Get("estimate") == nil {
			r.problems.Add(n.At, "this applies to estimated params, and there are none; add estimate.NAME, or remove it")
		}
	}
	return estimates
}

func (r *reader) published(n *document.Node, variants []*study.Variant, cases []study.Case) {
	metrics := append(slices.Clone(study.MetricNames), "rmse_pooled", "rmse_median")
	var caseNames []string
	for _, c := range cases {
		caseNames = append(caseNames, c.Name)
	}
	if !r.table(n, metrics...) {
		return
	}
	for _, metric := range n.Keys {
		values := n.Get(metric)
		if values.Kind != document.Table {
			r.cite(values, study.Citation{Metric: metric}, variants)
		}
		for _, name := range values.Keys {
			if !slices.Contains(caseNames, name) {
				r.problems.Add(values.Get(name).At, "unknown case %.60q%s", name, problem.Suggest(name, caseNames))
			}
			r.cite(values.Get(name), study.Citation{Metric: metric, Case: name}, variants)
		}
	}
}

// cite gives each variant its published value. In a list, nan stands for none.
func (r *reader) cite(n *document.Node, citation study.Citation, variants []*study.Variant) {
	items := oneOrMany(n)
	if n.Kind == document.List && len(items) != len(variants) {
		r.problems.Add(n.At, "the list has %d values; give %d, one for each variant, with nan where there is none", len(items), len(variants))
		return
	}
	for i, v := range variants {
		item := items[min(i, len(items)-1)]
		if item.Text == "nan" {
			continue
		}
		if v.Published == nil {
			v.Published = map[study.Citation]float64{}
		}
		v.Published[citation], _ = r.constant(item, 0)
	}
}
