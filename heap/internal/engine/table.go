package engine

import (
	"math/rand/v2"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file takes a store apart for package table, which changes slots under locks of its own.
// What may panic or wait comes before the lock, and the decrements after it.

// CheckWrite panics unless the scope may change an object.
func (s *Scope) CheckWrite(o rcatomic.Object) {
	m := s.open("store")
	m.check(o, AnyKey)
	m.stop.Await()
}

// Entropy returns a number that differs from call to call. In Inline mode the numbers are the
// same on every run.
func (s *Scope) Entropy() uint64 {
	if c := &s.m.heap.config; c.Background || c.Manual {
		return rand.Uint64()
	}
	return s.m.heap.Catalog.Serial()
}

// AllocatePart makes a zeroed part of a Map. It belongs to the innermost scope, so it may point
// at anything.
func (s *Scope) AllocatePart(t *typemap.Type, size uintptr) rcatomic.Object {
	return s.m.innermost().Allocate(t.Kind, size)
}

// TryAllocatePart is AllocatePart, but returns zero where that would collect or be refused.
func (s *Scope) TryAllocatePart(t *typemap.Type, size uintptr) rcatomic.Object {
	m, class := s.m, arena.ClassOf(size+rcatomic.FieldsOffset)
	if class == arena.Large {
		return 0
	}
	if b := m.cache.Bin(class); b.Next == b.End {
		if m.young.CloseRun(class); m.cache.Refill(class) != nil {
			return 0
		}
	}
	return s.AllocatePart(t, size)
}

// ReturnCells gives the arena the free cells that the scope's mutator has in stock. It may be called
// wherever AllocatePart may.
func (s *Scope) ReturnCells() {
	m := s.m
	m.dropShortcuts()
	m.young.CloseRuns()
	m.cache.Flush()
}

// Claim comes before o, which the user gave as the type with the key, is stored in a slot of owner.
// If it is not stored after all, Drop undoes this.
func (s *Scope) Claim(owner, o rcatomic.Object, key typemap.Key) {
	m := s.m
	w := m.check(o, key)
	if at := owner.Header().Load(); at&rcatomic.Young != 0 {
		m.adopt(o, w, m.young.LevelOf(at))
	} else {
		m.acquire(o, o, w) // the entry may move to another part before the scope ends
	}
}

// ClaimPart is Claim for a part that holds no reference. It never panics.
func (s *Scope) ClaimPart(owner, part rcatomic.Object) {
	if part.Header().Load()&rcatomic.Young == 0 || owner.Header().Load()&rcatomic.Young != 0 {
		s.Claim(owner, part, AnyKey)
		return
	}
	s.m.dropShortcuts()
	s.m.young.PublishAlone(part)
}

// Drop comes after o, or zero, has left a slot of owner.
func (s *Scope) Drop(owner, o rcatomic.Object) {
	if o != 0 && owner.Header().Load()&rcatomic.Young == 0 {
		s.m.counter.Lower(o)
	}
}

// Transplant is Claim for new parts into which the caller has copied all the references of some
// old ones, whose writers it keeps out for good. The first new part is the one to be stored in
// owner, and has one reference to each of the others.
//
// The references move without being counted, as in MoveList. The old parts go on showing them to
// the scopes that are open now, and later decrements wait for those.
func (s *Scope) Transplant(owner rcatomic.Object, fresh, old []rcatomic.Object) {
	m := s.m
	if owner.Header().Load()&rcatomic.Young != 0 {
		s.Claim(owner, fresh[0], AnyKey)
		return
	}
	for _, part := range old {
		part.Header().Flag(rcatomic.Moved, 0)
	}
	m.dropShortcuts()
	for _, part := range fresh {
		m.young.PublishAlone(part)
	}
}

// IsA reports whether an object has a type.
func IsA(o rcatomic.Object, t *typemap.Type) bool { return o.Kind()&^cell.Local == t.Kind }
