package oracle

import (
	"fmt"

	"github.com/rcheap/rcheap/heap"
)

// A node is a vertex of the shared graph. Its plain data and fan never change
// once another goroutine can see it.
type node struct {
	id       id
	parentID id
	seal     uint64

	links  [2]heap.Field[node] // written by Swap and CompareAndSwap
	loose  heap.Field[node]    // written by Store
	fan    heap.Field[fan]
	leaf   heap.Field[leaf]
	blob   heap.Field[blob]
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

// plainID returns an id for a leaf or a blob. They have no edges and so no
// records, and their ids need only differ from each other's.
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
