package heap

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// LeakError is Close's report of the Refs that were never released.
type LeakError struct {
	// Refs counts them by the type of their objects.
	Refs map[string]int
	// Stacks counts them by the stack that made them, in Debug.
	Stacks map[string]int
}

// Error lists the types, and in Debug the most frequent stacks.
func (e *LeakError) Error() string {
	total := 0
	var types []string
	for _, name := range mostFirst(e.Refs) {
		total += e.Refs[name]
		types = append(types, fmt.Sprintf("%d %s", e.Refs[name], name))
	}
	var text strings.Builder
	fmt.Fprintf(&text, "rcheap: leak: Refs still held at Close: %d (%s); Release each", total, strings.Join(types, ", "))
	if len(e.Stacks) == 0 {
		text.WriteString(", and set Config.Debug to see where they were made")
	}
	stacks := mostFirst(e.Stacks)
	for _, stack := range stacks[:min(len(stacks), 10)] {
		fmt.Fprintf(&text, "\n%d made at:\n%s", e.Stacks[stack], stack)
	}
	return text.String()
}

func mostFirst(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
}

func (h *Heap) leaks() error {
	e := &LeakError{Refs: map[string]int{}}
	if h.debug != nil {
		e.Stacks = map[string]int{}
	}
	for held := range h.handles.All() {
		if held.State&handles.Weak != 0 {
			continue
		}
		r := handle{held.ID, typemap.HeapID(h.id)}
		if held.Object.Header().Load()&rcatomic.Static == 0 {
			e.Refs[typemap.Of(held.Object.Kind()).Name]++
			if h.debug != nil {
				e.Stacks[h.debug.stackOf(r)]++
			}
		}
		if h.debug != nil {
			h.debug.forgetRef(r)
		}
	}
	if len(e.Refs) == 0 {
		return nil
	}
	return e
}

// Types returns the live objects by type, most bytes first. It leaves out those
// that an open scope has not published. It walks the whole heap without stopping
// it, so it is exact only while no scope is open.
func (h *Heap) Types() []TypeStats {
	byKind := map[rcatomic.Kind]*TypeStats{}
	var lastKind rcatomic.Kind
	var last *TypeStats
	h.arena.Walk(func(cell, size uintptr) {
		header, meta := arena.Peek(cell)
		kind := rcatomic.Kind(meta) &^ kindLocal
		if !rcatomic.Word(header).Alive() {
			return
		}
		if last == nil || kind != lastKind {
			if lastKind, last = kind, byKind[kind]; last == nil {
				last = new(TypeStats)
				byKind[kind] = last
			}
		}
		last.Objects++
		last.Bytes += uint64(size)
	})
	var all []TypeStats
	for kind, stats := range byKind {
		// A cell that was freed during the walk may have shown anything.
		if t := typemap.Lookup(kind); t != nil {
			all = append(all, TypeStats{t.Name, stats.Objects, stats.Bytes})
		}
	}
	slices.SortFunc(all, func(a, b TypeStats) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Name, b.Name))
	})
	return all
}
