package engine

import (
	"slices"

	"github.com/filterbench/filterbench/engine/internal/doubt"
	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/scenarios"
)

// Doubts lists what may make a scenario's results mislead, as far as that can be told without data and before a run.
// Run, Filter and Submit warn of the same.
func Doubts(scenario *scenarios.Study) []string { return doubt.Find(study.Unseal(scenario), nil) }

// raise warns of doubts, and keeps them in the plan for the run's folder.
func raise(plan *work.Plan, warn func(string), doubts ...[]string) {
	plan.Warnings = slices.Concat(doubts...)
	for _, message := range plan.Warnings {
		warn(message)
	}
}

// series gives the groups of the data to the doubts. It keeps those of the latest setting.
func (d *dataset) series() doubt.Data {
	var all []*replicate.Series
	var latest string
	return func(cell *study.Cell, view *study.View) []*replicate.Series {
		key := settingKey(cell, view)
		if key == latest {
			return all
		}
		contents, err := d.arrange(cell, view)
		if err != nil { // which checkCells has ruled out
			return nil
		}
		all, latest = nil, key
		dt, _ := view.Clock()
		for _, g := range contents.Groups {
			all = append(all, groupSteps{Group: g, dt: dt, ahead: d.Data.Ahead}.source())
		}
		return all
	}
}
