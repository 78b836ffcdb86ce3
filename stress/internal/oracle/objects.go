package oracle

import (
	"fmt"

	"github.com/rcheap/rcheap/heap"
)

// A node is a vertex of the shared graph. Its plain data, and which fan and index it
// has, never change once another goroutine can see it.
type node struct {
	id       id
	parentID id
	seal     uint64
	keys     int // how many of indexKeys its index is for

	links  [2]heap.Field[node] // written by Swap and CompareAndSwap
	loose  heap.Field[node]    // written by Store
	fan    heap.Field[fan]
	index  heap.Field[index]
	leaf   heap.Field[leaf]
	blob   heap.Field[blob]
	knot   heap.Field[bead]     // any member
	parent heap.WeakField[node] // written once
	peer   heap.WeakField[node] // written by Store
}

// A fan holds a node's further edges.
type fan = heap.Array[heap.Field[node]]

// A leaf cannot be part of a cycle. Its release hook breaks its seal, so that a
// hook that runs early or twice shows.
type leaf struct {
	id   id
	seal uint64
}

// A blob is plain data of many sizes: its id, then words made from the id.
type blob = heap.Array[uint64]

// A bead is a member of a knot: a small ring whose members share an id. Having no
// weak slots, knots take shortcuts in the heap that nodes never do.
type bead struct {
	id     id
	seal   uint64
	length int
	next   heap.Field[bead] // written once
	across heap.Field[bead] // any member, or nil
}

// blobStride is the distance between the words of a blob that are checked. It
// is less than the smallest object.
const blobStride = 2

func sealOf(i id) uint64 { return (uint64(i) + 1) * 0x9e3779b97f4a7c15 }

// A finding is a broken promise. The checks below panic with one, which unwinds
// the scope, and Guard turns it into an error.
type finding struct{ error }

func fail(format string, args ...any) { panic(finding{fmt.Errorf(format, args...)}) }

// nodeID checks a node and returns its id.
func nodeID(n *node) id {
	if n == nil {
		return 0
	}
	if n.seal != sealOf(n.id)^uint64(n.parentID) {
		fail("early free: a node in use is damaged: id %#x, seal %#x", uint64(n.id), n.seal)
	}
	return n.id
}

// leafID checks a leaf and returns its id.
func leafID(l *leaf) id {
	if l == nil {
		return 0
	}
	if l.seal != sealOf(l.id) {
		fail("early free: a leaf in use is damaged or has had its release hook run: id %#x, seal %#x", uint64(l.id), l.seal)
	}
	return l.id
}

// blobID checks a blob and returns its id.
func blobID(b *blob) id {
	if b == nil {
		return 0
	}
	i := id(*b.At(0))
	for word := b.Len() - 1; word > 0; word -= blobStride {
		if *b.At(word) != sealOf(i)+uint64(word) {
			fail("early free: a blob in use is damaged: id %#x, word %d of %d", uint64(i), word, b.Len())
		}
	}
	return i
}

// knotID checks a knot and returns its id.
func knotID(s *heap.Scope, first *bead) id {
	if first == nil {
		return 0
	}
	b := first
	for i := range max(first.length, 1) {
		if b == nil || b.id != first.id || b.seal != sealOf(b.id)+uint64(b.length) {
			fail("early free: a knot in use is damaged: id %#x, member %d of %d", uint64(first.id), i, first.length)
		}
		b = b.next.Load(s)
	}
	if b != first {
		fail("early free: the knot %v no longer closes", first.id)
	}
	return first.id
}

// allocNode returns a new node with a weak link to parent, which may be nil.
func (w *worker) allocNode(s *heap.Scope, parent *node) *node {
	n := heap.Alloc[node](s)
	if uint64(n.id|n.parentID)|n.seal != 0 {
		fail("a new node is not zeroed: id %#x, seal %#x", uint64(n.id), n.seal)
	}
	w.allocated++
	w.ops++
	n.id, n.parentID = w.first+id(len(w.born)), nodeID(parent)
	n.seal = sealOf(n.id) ^ uint64(n.parentID)
	w.born = append(w.born, record{})
	if parent != nil {
		n.parent.Store(s, parent)
		w.ops++
	}
	return n
}

// allocFan gives a fan to a node that no other goroutine can see yet.
func (w *worker) allocFan(s *heap.Scope, n *node, length int) *fan {
	f := heap.NewArray[heap.Field[node]](s, length)
	w.allocated++
	w.ops++
	n.fan.Store(s, f)
	w.newborn(n.id).fan = make([]id, length)
	return f
}

// plainID returns an id for a leaf, a blob, a knot or an object of the yard. They lead to
// no node and so have no records, and their ids need only differ from each other's.
func (w *worker) plainID() id {
	w.allocated++
	w.ops++
	return id(w.first.maker())<<serialBits | id(w.allocated)
}

func (w *worker) allocLeaf(s *heap.Scope) *leaf {
	l := heap.Alloc[leaf](s)
	w.leaves++
	l.id = w.plainID()
	l.seal = sealOf(l.id)
	return l
}

func (w *worker) allocKnot(s *heap.Scope, length int) *bead {
	i := w.plainID()
	first := heap.Alloc[bead](s)
	last := first
	for range length - 1 {
		b := heap.Alloc[bead](s)
		last.next.Store(s, b)
		b.across.Store(s, last)
		last = b
		w.allocated++
		w.ops += 3
	}
	last.next.Store(s, first)
	w.ops++
	for b := first; b.id == 0; b = b.next.Load(s) {
		b.id, b.seal, b.length = i, sealOf(i)+uint64(length), length
	}
	return first
}

// allocBlob returns a blob of at least two words.
func (w *worker) allocBlob(s *heap.Scope, words int) *blob {
	b := heap.NewArray[uint64](s, words)
	i := w.plainID()
	*b.At(0) = uint64(i)
	for word := words - 1; word > 0; word -= blobStride {
		if *b.At(word) != 0 {
			fail("a new blob is not zeroed: word %d of %d", word, words)
		}
		*b.At(word) = sealOf(i) + uint64(word)
	}
	return b
}
