package record

import (
	"github.com/filterbench/filterbench/internal/filter"
)

// An Incident is a replicate, or a pass over a group, that failed or had events.
type Incident struct {
	Replicate int // or the group's number
	Step      int
	Failure   string // "" if it did not fail
	Events    filter.Events
}

// EventNames are the events' columns, in tables and in blocks.
func EventNames() (names []string) {
	for _, kind := range filter.EventKinds {
		names = append(names, kind.Column)
	}
	return names
}

// Each row's text is the failure.
var incidentsHeading = &Heading{Name: "incidents", Columns: append([]string{"item", "step"}, EventNames()...)}

func incidentsArray(incidents []Incident) Array {
	array := Array{Heading: incidentsHeading}
	for i := range incidents {
		incident := &incidents[i]
		array.Numbers = append(array.Numbers, float64(incident.Replicate), float64(incident.Step))
		for _, count := range incident.Events {
			array.Numbers = append(array.Numbers, float64(count))
		}
		array.Texts = append(array.Texts, incident.Failure)
	}
	return array
}

func appendIncidents(incidents []Incident, arrays []Array) ([]Incident, error) {
	array := Find(arrays, incidentsHeading)
	width := len(incidentsHeading.Columns)
	if len(array.Numbers) != width*len(array.Texts) {
		return nil, ErrMisfit
	}
	for i, failure := range array.Texts {
		row := array.Numbers[i*width:]
		incident := Incident{Replicate: int(row[0]), Step: int(row[1]), Failure: failure}
		for e := range incident.Events {
			incident.Events[e] = int(row[2+e])
		}
		incidents = append(incidents, incident)
	}
	return incidents, nil
}
