package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	ringLength   = 8
	hubSlots     = 1024
	cacheDepth   = 2
	cacheRefresh = 8 // one lookup in so many rebuilds values that are still there
	maxDepth     = 30
	maxWorkers   = hubSlots

	// programsGroup stands for all the programs in Options.Workloads.
	programsGroup = "programs"
)

// A kind says what a workload is for.
type kind int

const (
	synthetic kind = iota // isolates one cost
	program               // is written as a new user would write it
	probe                 // measures rcheap alone, so it has no onGo
)

// A workload is the same program written for both engines.
type workload struct {
	name      string
	kind      kind
	size, ops int // at full scale; no ops means that the size decides the work
	minSize   int
	split     bool // each worker writes its own share of size slots
	onGo      func(*job) (uint64, error)
	onHeap    func(*heapJob) (uint64, error)
}

var workloads = slices.Concat(
	[]workload{
		{name: "trees", size: 20, onGo: goTrees, onHeap: heapTrees},
		{name: "rings", size: 1024, ops: 5_000_000, split: true, onGo: goRings, onHeap: heapRings},
		{name: "resident", size: 2_000_000, ops: 10_000_000, split: true, onGo: goRings, onHeap: heapRings},
		{name: "hub", size: 1_000_000, ops: 10_000_000, onGo: goHub, onHeap: heapHub},
		{name: "service", size: 2_000_000, ops: 5_000_000, split: true, onGo: goService, onHeap: heapService},
		{name: "walk", size: 100_000, ops: 50_000_000, onGo: goWalk, onHeap: heapWalk},
		{name: "social", size: 1_000_000, ops: 20_000_000, split: true, onGo: goSocial, onHeap: heapSocial},
		{name: "cache", size: 4096, ops: 2_000_000, split: true, onGo: goCache, onHeap: heapCache},
	},
	programWorkloads(),
	[]workload{
		{name: "calls", kind: probe, size: 16_000_000, ops: 2_000_000, split: true, onHeap: heapCalls},
		{name: "crowd", kind: probe, size: 100_000, ops: 4_000_000, onHeap: heapCrowd},
	},
)

// Names lists the workloads, and then the probes.
func Names() []string {
	var names []string
	for _, w := range workloads {
		names = append(names, w.name)
	}
	return names
}

func lookup(name string) (workload, error) {
	for _, w := range workloads {
		if w.name == name {
			return w, nil
		}
	}
	return workload{}, fmt.Errorf("unknown workload %q; choose from %s", name, strings.Join(Names(), ", "))
}

func (w workload) maxWorkers() int {
	if w.name == "crowd" {
		return maxCrowd
	}
	return maxWorkers
}

// at returns the workload's Spec at a fraction of its full size.
func (w workload) at(scale float64, workers int) Spec {
	scaled := func(n int) int { return max(comparedWorkers, int(math.Round(float64(n)*scale))) }
	s := Spec{Workload: w.name, Size: max(w.minSize, scaled(w.size)), Ops: scaled(w.ops), Workers: workers}
	switch w.name {
	case "trees":
		s.Size, s.Ops = min(maxDepth, max(4, w.size+int(math.Round(math.Log2(scale))))), 0
	case "rings", "cache": // their point is a table that fits in the processor's cache
		s.Size = w.size
	}
	return s
}
