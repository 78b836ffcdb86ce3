package page

import "github.com/rcheap/rcheap/heap"

const mostCycles = 10

type cycleList struct {
	Cycles []cycleRow `json:"cycles"` // the largest, at most mostCycles
}

type cycleRow struct {
	Type      string  `json:"type"`
	Field     string  `json:"field"`
	Share     float64 `json:"share"`
	Avoidable float64 `json:"avoidable"`
}

func listCycles(cycles []heap.CycleStats) cycleList {
	list := cycleList{Cycles: []cycleRow{}}
	for _, c := range cycles[:min(len(cycles), mostCycles)] {
		list.Cycles = append(list.Cycles, cycleRow(c))
	}
	return list
}
