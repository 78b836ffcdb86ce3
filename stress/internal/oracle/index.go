package oracle

import (
	"strconv"
	"strings"

	"github.com/rcheap/rcheap/heap"
)

// An index holds a node's edges by name. The table has one for all of indexKeys,
// which is enough for a Map to split.
type index = heap.Map[string, node]

// indexKeys are short enough to lie in a Map's table, and too long for that.
var indexKeys = func() (keys [192]string) {
	for i := range keys {
		keys[i] = strings.Repeat(" ", i%5*i%32) + strconv.Itoa(i)
	}
	return keys
}()

func keySlot(key int) slot { return slot(^key) }

// isIndexPart tells the insides of a Map from the Map, by the name of their type.
func isIndexPart(name string) bool {
	return strings.HasPrefix(name, "heap.Map[") && !strings.HasSuffix(name, "]")
}

// allocIndex gives an index to a node that no other goroutine can see yet.
func (w *worker) allocIndex(s *heap.Scope, n *node, keys int) *index {
	m := heap.NewMap[string, node](s)
	w.allocated++
	w.ops++
	n.index.Store(s, m)
	n.keys, w.newborn(n.id).index = keys, make([]id, keys)
	return m
}

// allocIndexed makes a node whose index leads back to it and to others, and mostly
// publishes it.
func (w *worker) allocIndexed(s *heap.Scope) {
	n, keys := w.borrow(w.allocNode(s, nil)), 1+w.roll(12)
	if w.oneIn(64) {
		keys = len(indexKeys)
	}
	m := w.allocIndex(s, n, keys)
	if w.oneIn(8) { // to no effect
		m.Store(s, indexKeys[0], n)
		m.Clear(s)
	}
	targets := [...]*node{nil, n, n, w.anyNode(s)}
	for key := range keys {
		to := targets[w.roll(len(targets))]
		m.Store(s, indexKeys[key], to)
		w.swapped(n.id, keySlot(key), 0, nodeID(to))
	}
	if !w.oneIn(4) {
		w.borrow(w.set(s, w.anyPlace(s), n))
	}
}

// useIndex reads or writes the index of some node, or else the table's.
func (w *worker) useIndex(s *heap.Scope) {
	n := w.anyNode(s)
	if n.keys == 0 {
		n = w.table
	}
	switch chance := w.roll(256); {
	case chance == 0:
		w.walkIndex(s, n)
	case chance < 5: // fill it or empty it, while others go on using it
		var to *node
		if chance < 3 {
			to = w.anyNode(s)
		}
		for key := range n.keys {
			w.setEntry(s, n, key, to)
		}
	case chance < 96:
		w.borrow(n.index.Load(s).Load(s, indexKeys[w.roll(n.keys)]))
	case chance < 176:
		w.borrow(w.setEntry(s, n, w.roll(n.keys), nil))
	default:
		w.borrow(w.setEntry(s, n, w.roll(n.keys), w.anyNode(s)))
	}
}

// setEntry is set for an entry of an index.
func (w *worker) setEntry(s *heap.Scope, n *node, key int, to *node) (old *node) {
	m, name := n.index.Load(s), indexKeys[key]
	if to == nil {
		old = m.Delete(s, name)
	}
	for done := to == nil; !done; {
		actual, loaded := m.LoadOrStore(s, name, to)
		if done = !loaded; loaded && m.CompareAndSwap(s, name, actual, to) {
			old, done = actual, true
		}
	}
	w.swapped(n.id, keySlot(key), nodeID(old), nodeID(to))
	return old
}

func (w *worker) walkIndex(s *heap.Scope, n *node) {
	for name, target := range n.index.Load(s).All(s) {
		if key, err := strconv.Atoi(strings.TrimSpace(name)); err != nil || key >= n.keys || indexKeys[key] != name {
			fail("early free: the index of %v has the key %q", n.id, name)
		}
		w.borrow(target)
	}
}

// compareIndex checks a node's index against its record, and reaches its values.
func (a *audit) compareIndex(s *heap.Scope, n *node, r *record) {
	m, entries := n.index.Load(s), 0
	if m != nil {
		a.indexes++
	}
	for key, want := range r.index {
		target := m.Load(s, indexKeys[key])
		if got := nodeID(target); got != want {
			fail("early free or lost write: %v of %v leads to %v, but the writes to it add up to %v", keySlot(key), n.id, got, want)
		}
		if a.reach(target); target != nil {
			entries++
		}
	}
	walked := 0
	for range m.All(s) {
		walked++
	}
	if m.Len() != entries || walked != entries {
		fail("the index of %v has %d entries, but Len says %d and All gives %d", n.id, entries, m.Len(), walked)
	}
}

// cutIndex is cutBack for a node's index.
func (a *audit) cutIndex(s *heap.Scope, n *node, r *record) {
	for key, target := range r.index {
		if target != 0 && a.find(target).rank >= a.budget {
			n.index.Load(s).Delete(s, indexKeys[key])
			r.index[key] = 0
		}
	}
}
