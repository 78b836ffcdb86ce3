package table

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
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
		seen := w.branch.load()
		e := w.find(bytes)
		switch found = e.value(); {
		case found == next, found != expected && expected != Anything:
		case found == 0 && !w.insert(bytes, next, seen), found != 0 && !w.overwrite(e, found, next):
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
	branch     *branch
	child      segment
	owner, top rcatomic.Object
	depth      int
}

// descend follows the hash through at most limit nodes.
func (w *writer) descend(limit int) {
	w.owner, w.branch = w.table.object(), (*branch)(&w.table.Root)
	w.child = w.branch.child(w.layout)
	for w.top, w.depth = w.child.object, 0; w.depth < limit && w.child.isNode(); w.depth++ {
		w.owner, w.branch = w.child.object, nodeAt(w.child.object).branch(w.hash.digit(w.depth))
		w.child = w.branch.child(w.layout)
	}
}

func (w *writer) lock() (counts state, ok bool) { return w.branch.lockAt(w.child.object) }

// holder returns the segment, for Claim and Drop. All the parts of a shared Map are shared, so
// then the Map will do, whose header is in the processor's cache.
func (w *writer) holder() rcatomic.Object {
	if m := w.table.object(); m.Header().Load()&rcatomic.Young == 0 {
		return m
	}
	return w.child.object
}

func (w *writer) find(key []byte) entry {
	if !w.findable {
		return 0
	}
	return w.child.find(w.hash, key)
}

// count notes a change in the number of entries, under the lock.
func (w *writer) count(change int64) {
	if w.depth > 0 {
		nodeAt(w.top).counters()[w.hash.digit(0)].Add(change)
	}
}

// insert adds a key that a search did not find. The branch had the state seen before that search.
func (w *writer) insert(key []byte, value rcatomic.Object, seen state) bool {
	s, seg, format := w.scope, w.child, w.Key.FormatFor(len(key))
	if w.branch.load().used() >= seg.capacity() || !seg.holds(format) {
		w.grow(format)
		return false
	}
	if format == typemap.KeySlot && w.keyObject == 0 {
		w.keyObject = newKeyObject(s, w.layout, key)
	}
	if s.Claim(w.holder(), value, w.Value); w.keyObject != 0 {
		s.ClaimPart(w.holder(), w.keyObject)
	}
	if counts, ok := w.lock(); ok {
		// Every insertion and deletion changes the counts, and those of a segment never repeat.
		if counts.used() < seg.capacity() && (counts == seen || w.find(key) == 0) {
			seg.insert(w.hash, key, w.keyObject, value)
			w.count(1)
			w.branch.unlock(counts + oneUsed + oneLive)
			return true
		}
		w.branch.unlock(counts)
	}
	s.Drop(w.holder(), value)
	s.Drop(w.holder(), w.keyObject)
	return false
}

// overwrite replaces the value of an entry, or deletes the entry if next is zero.
func (w *writer) overwrite(e entry, old, next rcatomic.Object) bool {
	s := w.scope
	if next != 0 {
		s.Claim(w.holder(), next, w.Value)
	}
	counts, ok := w.lock()
	if !ok || !e.valueSlot().CompareAndSwap(old, next) {
		if ok {
			w.branch.unlock(counts)
		}
		s.Drop(w.holder(), next)
		return false
	}
	var keyObject rcatomic.Object
	if next == 0 {
		keyObject, counts = w.child.bury(e), counts-oneLive
		w.count(-1)
	}
	w.branch.unlock(counts)
	if s.Drop(w.holder(), old); next == 0 {
		s.Drop(w.holder(), keyObject)
		w.shrink(counts.live())
	}
	return true
}
