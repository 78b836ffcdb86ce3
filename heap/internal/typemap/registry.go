package typemap

import (
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/rcatomic"
)

var (
	known       = xsync.NewMapOf[Key, *Type]()
	registering sync.Mutex
	byKind      = map[rcatomic.Kind]*Type{} // guarded by registering
)

// Lookup is Of for a Kind that may not be a real one. It returns nil for those.
func Lookup(kind rcatomic.Kind) *Type {
	registering.Lock()
	defer registering.Unlock()
	return byKind[kind]
}

func (t *Type) linkEdges() {
	all := make([]Edge, len(t.Strong)+len(t.Weak))
	for i, offset := range slices.Concat(t.Strong, t.Weak) {
		e := &all[i]
		if *e = (Edge{Offset: offset, Previous: t.Last, Owner: t}); i >= len(t.Strong) {
			e.Target = WeakTarget
		}
		if t.Last = e; i == 0 {
			t.First = e
		} else {
			e.Previous.Next = e
		}
	}
	if t.Edges = all[:len(t.Strong)]; !t.Repeated && len(t.Edges) < wide {
		t.Few = t.First
	}
}

func (t *Type) register() (err error) {
	t.linkEdges()
	var at uintptr
	for _, offset := range slices.Sorted(slices.Values(slices.Concat(t.Strong, t.Weak))) {
		if at < uintptr(offset) {
			t.Plain = append(t.Plain, Range{at, uintptr(offset)})
		}
		at = uintptr(offset) + 8
	}
	if at < t.Size {
		t.Plain = append(t.Plain, Range{at, t.Size})
	}
	if t.Kind, err = rcatomic.Register(&t.Layout); err != nil {
		return err
	}
	if !t.Linked() {
		t.Kind |= cell.Leaf
	}
	byKind[t.Kind] = t
	return nil
}

// For returns the Type of a Go type, or says why it cannot be in a heap. The
// types that its fields lead to are checked and registered with it.
func For(key Key) (*Type, error) {
	if t, ok := known.Load(key); ok {
		return t, nil
	}
	registering.Lock()
	defer registering.Unlock()
	shapes := shapeGraph{}
	if err := shapes.explore(key.GoType()); err != nil {
		return nil, err
	}
	if err := shapes.register(); err != nil {
		return nil, err
	}
	t, _ := known.Load(key)
	return t, nil
}

// shapeGraph holds a type and all that it leads to.
type shapeGraph map[reflect.Type]shape

func (g shapeGraph) explore(t reflect.Type) error {
	if _, seen := g[t]; seen {
		return nil
	}
	s, err := shapeOf(t)
	if err != nil {
		return err
	}
	g[t] = s
	for _, slot := range s.slots {
		if err := g.explore(slot.target); err != nil {
			return fmt.Errorf("%s leads to %s: %w", describe(slot.path), Name(slot.target), err)
		}
	}
	return nil
}

// reaches reports whether strong references can lead from one type to goal. An
// abstract type can lead anywhere.
func (g shapeGraph) reaches(from, goal reflect.Type, seen map[reflect.Type]bool) bool {
	for _, slot := range g[from].slots {
		if slot.weak || seen[slot.target] {
			continue
		}
		seen[slot.target] = true
		if slot.target == goal || g[slot.target].abstract != "" || g.reaches(slot.target, goal, seen) {
			return true
		}
	}
	return false
}

// leadingToCycles returns the types from which strong references can lead to a cycle.
func (g shapeGraph) leadingToCycles() map[reflect.Type]bool {
	leads := map[reflect.Type]bool{}
	for t, s := range g {
		leads[t] = s.abstract != "" || g.reaches(t, t, map[reflect.Type]bool{})
	}
	for changed := true; changed; {
		changed = false
		for t, s := range g {
			if !leads[t] && slices.ContainsFunc(s.slots, func(s slot) bool { return !s.weak && leads[s.target] }) {
				leads[t], changed = true, true
			}
		}
	}
	return leads
}

// register makes the missing Types. They may point at each other, so none is
// published until all have their Kinds.
func (g shapeGraph) register() error {
	types := map[reflect.Type]*Type{}
	var fresh []reflect.Type
	toCycle := g.leadingToCycles()
	for goType, s := range g {
		t, ok := known.Load(keyOf(goType))
		if !ok {
			t = &Type{Name: Name(goType), Key: keyOf(goType), Abstract: s.abstract}
			t.Size, t.Repeated = s.size, s.repeated
			t.Acyclic = !g.reaches(goType, goType, map[reflect.Type]bool{})
			t.addSlots(s.slots)
			for _, slot := range s.slots {
				if !slot.weak && toCycle[slot.target] {
					t.Traced = append(t.Traced, uint32(slot.offset))
				}
			}
			if s.mapKey != nil {
				if err := t.addParts(s.mapKey, argument(goType)); err != nil {
					return err
				}
			}
			if err := t.register(); err != nil {
				return err
			}
			if marker(goType) != opaqueMarker {
				t.Family = t.Kind
			}
			fresh = append(fresh, goType)
		}
		types[goType] = t
	}
	for _, goType := range fresh {
		edges := types[goType].Edges
		for _, slot := range g[goType].slots {
			if !slot.weak && g[goType].mapKey == nil { // a Map's slot holds one of its parts
				edges[0].Target = types[slot.target].Family
				edges = edges[1:]
			}
		}
	}
	for _, goType := range fresh {
		known.Store(types[goType].Key, types[goType])
	}
	return nil
}

func (t *Type) addSlots(slots []slot) {
	for _, slot := range slots {
		offset := uint32(slot.offset)
		if slot.weak {
			t.Weak = append(t.Weak, offset)
			continue
		}
		t.Strong = append(t.Strong, offset)
		if slot.owned {
			t.Owned = append(t.Owned, offset)
		}
	}
}
