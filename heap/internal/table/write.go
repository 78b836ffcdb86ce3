package table

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/rcatomic"
)

// Anything stands for whatever value a key has, or none.
const Anything = ^rcatomic.Object(0)

// Swap makes next the value of a key if its value is expected. Zero is no entry, in both. It
// returns the value that it found. Unless it adds an entry, it is never refused memory.
func (t *Table) Swap(s *engine.Scope, key Key, expected, next rcatomic.Object) (found rcatomic.Object) {
	t.checkWrite(s)
	w := writer{scope: s, table: t, layout: layoutOf(t.object())}
	if t.Seed.Load() == 0 {
		t.Seed.CompareAndSwap(0, scramble(s.Entropy())|1)
	}
	bytes, equalsItself := key.bytes(w.layout)
	if w.findable = equalsItself; equalsItself {
		w.hash = hashOf(t.Seed.Load(), bytes)
	} else {
		w.hash = hash(scramble(s.Entropy())) // or else they would all collide
	}
	for {
		w.descend(maxDepth)
		e := w.find(bytes)
		switch found = e.value(); {
		case found == next, found != expected && expected != Anything:
		case found == 0 && !w.insert(bytes, next), found != 0 && !w.overwrite(e, found, next):
			continue
		}
		return s.Lend(found)
	}
}

// writer is the state of one Swap. Its steps look first and lock after, and each reports whether
// what it saw still held.
type writer struct {
	scope *engine.Scope
	table *Table
	*layout
	hash      hash
	findable  bool
	keyObject rcatomic.Object // made for an insertion that had to be tried again

	// What descend found: a branch in owner, depth nodes down from top, and its child.
	branch            *branch
	owner, child, top rcatomic.Object
	depth             int
}

// descend follows the hash through at most limit nodes.
func (w *writer) descend(limit int) {
	w.owner, w.branch = w.table.object(), (*branch)(&w.table.Root)
	w.child = w.branch.Child.Load()
	for w.top, w.depth = w.child, 0; w.depth < limit && w.child != 0 && w.isNode(w.child); w.depth++ {
		w.owner, w.branch = w.child, nodeAt(w.child).branch(w.hash.digit(w.depth))
		w.child = w.branch.Child.Load()
	}
}

func (w *writer) segment() segment { return segment{w.child, w.layout} }

func (w *writer) find(key []byte) entry {
	if w.child == 0 || !w.findable {
		return 0
	}
	return w.segment().find(w.hash, key)
}

// count notes a change in the number of entries, under the lock.
func (w *writer) count(change int64) {
	if w.depth > 0 {
		nodeAt(w.top).counters()[w.hash.digit(0)].Add(change)
	}
}

func (w *writer) insert(key []byte, value rcatomic.Object) bool {
	s, seg := w.scope, w.segment()
	if w.branch.load().used() >= seg.capacity() {
		w.grow()
		return false
	}
	if w.KeyObject != nil && w.keyObject == 0 {
		w.keyObject = newKeyObject(s, w.layout, key)
	}
	if s.Claim(w.child, value, w.Value); w.keyObject != 0 {
		s.ClaimPart(w.child, w.keyObject)
	}
	if counts, ok := w.branch.lockAt(w.child); ok {
		if counts.used() < seg.capacity() && w.find(key) == 0 {
			seg.insert(w.hash, key, w.keyObject, value)
			w.count(1)
			w.branch.unlock(counts + packed(1))
			return true
		}
		w.branch.unlock(counts)
	}
	s.Drop(w.child, value)
	s.Drop(w.child, w.keyObject)
	return false
}

// overwrite replaces the value of an entry, or deletes the entry if next is zero.
func (w *writer) overwrite(e entry, old, next rcatomic.Object) bool {
	s := w.scope
	if next != 0 {
		s.Claim(w.child, next, w.Value)
	}
	counts, ok := w.branch.lockAt(w.child)
	if !ok || !e.valueSlot().CompareAndSwap(old, next) {
		if ok {
			w.branch.unlock(counts)
		}
		s.Drop(w.child, next)
		return false
	}
	var keyObject rcatomic.Object
	if next == 0 {
		keyObject, counts = w.segment().bury(e), counts-oneLive
		w.count(-1)
	}
	w.branch.unlock(counts)
	if s.Drop(w.child, old); next == 0 {
		s.Drop(w.child, keyObject)
		w.shrink(counts.live())
	}
	return true
}
