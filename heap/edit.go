package heap

import (
	"slices"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Edit returns the object for an update that no other owner will see. If r is
// its only owner, that is the object itself. Otherwise Edit copies it, releases
// r and sets r to a Ref to the copy. It returns nil for the zero Ref.
//
// A weak reference counts as an owner, and so does another scope that may have
// borrowed the object. When in doubt, Edit copies. The copy shares the targets
// of its Fields with the original, but not the elements of its Lists. An object
// with a release hook cannot be copied, so Edit panics rather than copy one.
func (r *Ref[T]) Edit(s *Scope) *T {
	edited, o := s.editRef(r.handle(), typemap.KeyOf[T]())
	if edited != r.handle() {
		*r = refFrom[T](edited)
	}
	return pointerTo[T](o)
}

// Edit is like Ref.Edit for the target of a field, which is set to the copy if
// one is made. Walk down from a Ref with Edit at every step: the target of a
// field is the caller's alone only if the field's object is.
func (f *Field[T]) Edit(s *Scope) *T {
	return pointerTo[T](s.editSlot(uintptr(objectOf(f)), typemap.KeyOf[T]()))
}

// recentEdits remembers the path by which Edit has walked down in this scope. No
// other scope can have borrowed those objects, nor so their children through them.
type recentEdits struct {
	path  [64]rcatomic.Object
	count int // the oldest are overwritten
}

func (e *recentEdits) push(o rcatomic.Object) {
	e.path[e.count%len(e.path)] = o
	e.count++
}

// popTo reports whether o is on the path, and if so makes it the end.
func (e *recentEdits) popTo(o rcatomic.Object) bool {
	for n := e.count; n > max(0, e.count-len(e.path)); n-- {
		if e.path[(n-1)%len(e.path)] == o {
			e.count = n
			return true
		}
	}
	return false
}

func (s *Scope) editRef(r handle, key typemap.Key) (handle, rcatomic.Object) {
	o, state := s.get(r)
	if o == 0 {
		return r, 0
	}
	m := s.m
	owned := rcatomic.Unique
	if state&handles.Holding != 0 {
		owned |= rcatomic.Held
	}
	if !headerIs(o, owned) || m.othersBorrowed(r) || m.youngReferences(o) != 0 {
		copied := s.clone(o)
		fresh := s.retain(copied, key)
		if removed, kind := m.removeHandle(r); removed != 0 {
			m.logDecrement(removed, kind)
		}
		r, o = fresh, copied
	}
	m.exclusive.push(o)
	return r, o
}

func (s *Scope) editSlot(address uintptr, key typemap.Key) rcatomic.Object {
	m := s.open("store")
	young := m.ownerLevel(address) != nil
	o := s.lend(slotAt(address).Load())
	if o == 0 {
		return 0
	}
	var unique bool
	if w := m.check(o, key); young {
		unique = w&rcatomic.Young != 0 && m.youngReferences(o) == 1
	} else {
		owner, _ := arena.Find(address)
		alone := m.exclusive.popTo(objectIn(owner)) || m.inEditedList(objectIn(owner)) || !m.othersOpen()
		unique = alone && headerIs(o, rcatomic.Unique) && m.youngReferences(o) == 0
	}
	if !unique {
		o = s.clone(o)
		s.swap(address, o, key)
	}
	if !young { // a young object may be freed before the path is forgotten
		m.exclusive.push(o)
	}
	return o
}

// inEditedList reports whether items holds the elements of a List in one of the
// last objects on the path.
func (m *mutator) inEditedList(items rcatomic.Object) bool {
	e := &m.exclusive
	for n := e.count; n > max(0, e.count-len(e.path)); n-- {
		o := e.path[(n-1)%len(e.path)]
		for slot := range o.Slots(typemap.Of(o.Kind()).Owned) {
			if slot.Load() == items {
				e.count = n
				e.push(items)
				return true
			}
		}
	}
	return false
}

func headerIs(o rcatomic.Object, w rcatomic.Word) bool {
	return o.Header().Load()&^(rcatomic.Buffered|rcatomic.Deferred) == w
}

func (m *mutator) othersOpen() bool { return m.heap.openScopes() > 1 }

// borrows records, for each of a few groups of Refs, the number of the last scope
// that read one. A false match only makes Edit copy.
type borrows [64]relaxed.Word

func (m *mutator) borrowOf(r handle) *relaxed.Word {
	return &m.borrows[r.id.Index%uint32(len(m.borrows))]
}

func (m *mutator) noteBorrow(r handle) { m.borrowOf(r).Store(m.counts[uses].Load() + 1) }

// othersBorrowed reports whether another open scope may have read r.
func (m *mutator) othersBorrowed(r handle) bool {
	return slices.ContainsFunc(m.heap.mutators(), func(other *mutator) bool {
		return other != m && other.counts[uses].Load() < other.borrowOf(r).Load()
	})
}

// maxSearched bounds the search for uncounted references.
const maxSearched = 512

// youngReferences counts the references to o from the scope's young objects,
// which have no counts. It returns maxSearched if there are too many to search.
func (m *mutator) youngReferences(o rcatomic.Object) (found int) {
	m.closeRuns()
	searched := 0
	for _, l := range m.levels[:m.top.depth+1] {
		for _, r := range l.runs {
			for cell := r.Start; cell < r.End; cell += r.cellSize() {
				young := objectIn(cell)
				if searched++; searched > maxSearched {
					return maxSearched
				}
				if young.Header().Load() != l.stamp {
					continue
				}
				t := typemap.Of(young.Kind())
				for _, offsets := range [...][]uint32{t.Strong, t.Weak} {
					for slot := range young.Slots(offsets) {
						if searched++; searched > maxSearched {
							return maxSearched
						}
						if slot.Load() == o {
							found++
						}
					}
				}
			}
		}
	}
	return found
}
