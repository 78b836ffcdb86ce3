// Package audit checks a heap with traversals of its own, which share no code with the
// collectors.
package audit

import (
	"errors"
	"fmt"
	"iter"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Audit gathers the first few problems.
type Audit struct {
	Arena    *arena.Arena
	problems []error
	weak     map[rcatomic.Object]uint64
}

// Add notes a problem, unless it is nil.
func (a *Audit) Add(err error) {
	if err != nil && len(a.problems) < 10 {
		a.problems = append(a.problems, err)
	}
}

// Err returns the problems.
func (a *Audit) Err() error { return errors.Join(a.problems...) }

func (a *Audit) report(format string, args ...any) {
	a.Add(fmt.Errorf("rcheap: verify: "+format, args...))
}

func describe(o rcatomic.Object) string {
	name := "object of no known type"
	if t := typemap.Lookup(o.Kind() &^ cell.Local); t != nil {
		name = t.Name
	}
	return fmt.Sprintf("%s at %#x", name, uintptr(o))
}

// counted reports whether o is a shared object of the heap, alive or not. from is the object
// that names it, if any.
func (a *Audit) counted(o, from rcatomic.Object) bool {
	if cell.Locate(o, a.Arena.ID()) == cell.Good {
		if w := o.Header().Load(); w != 0 && w&rcatomic.Young == 0 {
			return true
		}
	}
	if from == 0 {
		a.report("a handle or a waiting decrement names %#x, which is not a shared object", uintptr(o))
	} else {
		a.report("%s points to %#x, which is not a shared object; was a Field copied or assigned to?", describe(from), uintptr(o))
	}
	return false
}

// strongUnits returns what an object's header says holds it.
func strongUnits(w rcatomic.Word) uint64 {
	if w&rcatomic.Held != 0 {
		return uint64(w.Strong()) + 1
	}
	return uint64(w.Strong())
}

// Reachable checks that all that the roots reach is alive and has enough counts. The caller
// has a scope open, so each reference that it sees keeps its count, unless its owner or
// its target is unsteady.
func (a *Audit) Reachable(roots iter.Seq[rcatomic.Object], unsteady func(rcatomic.Object) bool) {
	seen := map[rcatomic.Object]uint64{}
	var work []rcatomic.Object
	moved := false // a List's elements, which it may then see in both of its arrays
	reach := func(o, from rcatomic.Object) {
		if !a.counted(o, from) {
			return
		}
		references, known := seen[o]
		if from == 0 || !unsteady(from) {
			references++
		}
		if seen[o] = references; !o.Header().Load().Alive() {
			a.report("%s is reachable but dead", describe(o))
		} else if !known {
			work = append(work, o)
		}
	}
	for o := range roots {
		reach(o, 0)
	}
	for len(work) > 0 {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		followSlots(o, reach, func(child, from rcatomic.Object) { a.counted(child, from) })
	}
	for o := range seen {
		moved = moved || o.Header().Load()&rcatomic.Moved != 0
	}
	for o, references := range seen {
		if w := o.Header().Load(); !moved && !w.Immortal() && references > strongUnits(w) && !unsteady(o) {
			a.report("%s has more references than its strong count of %d", describe(o), w.Strong())
		}
	}
}

func followSlots(o rcatomic.Object, strong, weak func(child, from rcatomic.Object)) {
	if o.Header().Load()&rcatomic.Moved != 0 {
		return
	}
	l := o.Kind().Layout()
	for slot := range o.Slots(l.Strong) {
		if child := slot.Load(); child != 0 {
			strong(child, o)
		}
	}
	for slot := range o.Slots(l.Weak) {
		if child := slot.Load(); child != 0 {
			weak(child, o)
		}
	}
}
