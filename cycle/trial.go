package cycle

import "github.com/rcheap/rcheap/rcatomic"

// An object's mark is its age in the top two bits and, while it is visited, its
// place in the trial below them.
const (
	ageBits   = 2
	ageUnit   = 1 << (32 - ageBits)
	indexMask = ageUnit - 1

	// An object is old once it has survived three collections. Promoting after
	// two sends too much short-lived garbage to wait for a major collection.
	oldMark = 3 * ageUnit
	// When more objects than this survive together, tracing them twice more would
	// cost more than their garbage does, and they are promoted at once.
	manySurvivors = 1 << 14

	// A candidate that is taken but not yet traced has pending, plus the root
	// bits of its node to be, for an index. Otherwise the index is one more
	// than that of its node.
	pending  = indexMask - uint32(rootBits)
	maxNodes = int(pending) - 1
	maxEdges = 1<<32 - 1
)

// node is the side record of a visited object.
type node struct {
	word    uint64 // the object's address above the nodeFlags
	edgeEnd uint32 // its edges end here and begin where the previous node's end
	inner   uint32 // recorded edges that lead to it
}

type nodeFlags uint64

const (
	fromBuffer   nodeFlags = 1 << iota // this collection owns its Buffered flag
	fromDeferred                       // and its Deferred flag
	restored
	suspected // this collection set its Suspect flag
	leaky     // it holds a reference that is not a recorded edge
	named     // a weak reference or another list of candidates names it

	rootBits  = fromBuffer | fromDeferred
	flagWidth = 8
)

func (n *node) object() rcatomic.Object { return rcatomic.Object(n.word >> flagWidth) }
func (n *node) has(f nodeFlags) bool    { return n.word&uint64(f) != 0 }
func (n *node) set(f nodeFlags)         { n.word |= uint64(f) }

// ownedFlags returns the header flags that this collection has to clear.
func (n *node) ownedFlags() rcatomic.Word {
	const _ = -(rcatomic.Deferred - 2*rcatomic.Buffered) // adjacent, like the root bits
	return rcatomic.Word(n.word&uint64(rootBits)) * rcatomic.Buffered
}

// trial is the working state of one collection. None of it holds Go pointers.
type trial struct {
	roots    []rcatomic.Object
	buffered int // how many of roots came from buffers
	taken    int // how many of roots, moved to the front, have to be traced
	nodes    []node
	edges    []uint32          // indexes into nodes
	rescued  []rcatomic.Object // by upgrades, and still to be restored
	stack    []uint32          // restored nodes whose edges are still to be followed

	cursor   int     // the phase's place in roots or nodes
	scanned  int     // nodes whose edges are recorded
	warmed   int     // and nodes that have been fetched for that
	element  uintptr // the place within an array that a step left unfinished
	room     int     // scanSmall's budget, kept here to spare a register
	restored int
	leaks    bool // some node is leaky

	// contended says that the last verdict found an upgrade under way.
	contended bool
	// clipped says that the trace stopped at an object that may be garbage, so
	// a survivor may be garbage too.
	clipped bool
	// exact says that no decrement was applied from the first edge to the
	// verdict. Nothing that a mutator touched meanwhile can then be condemned,
	// so the condemned hold just the edges that were recorded.
	exact bool
}

// keptLen is the largest table that is kept from one collection to the next.
const keptLen = 1 << 18

func (t *trial) reset() {
	*t = trial{roots: recycle(t.roots), nodes: recycle(t.nodes), edges: recycle(t.edges), stack: recycle(t.stack)}
}

func recycle[T any](s []T) []T {
	if cap(s) > keptLen {
		return nil
	}
	return s[:0]
}

// reserve makes room for n more items. It doubles, where append would copy a
// large table five times over.
func reserve[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, 2*cap(s)+n), s...)
}

func (t *trial) leak(n *node) {
	n.set(leaky)
	t.leaks = true
}

func (t *trial) edgesOf(i int) []uint32 {
	if i == 0 {
		return t.edges[:t.nodes[0].edgeEnd]
	}
	return t.edges[t.nodes[i-1].edgeEnd:t.nodes[i].edgeEnd]
}

// window returns the part of o that one step handles, as an offset and a number
// of elements, and whether it is the last part. It advances t.element.
func (t *trial) window(o rcatomic.Object, l *rcatomic.Layout, budget int) (at, count uintptr, last bool) {
	at, count = o.Elements(l)
	slots := len(l.Strong) + len(l.Weak)
	if slots == 0 {
		return at, 0, true
	}
	at += t.element * l.Size
	count -= t.element
	if most := uintptr(budget/slots + 1); count > most {
		t.element += most
		return at, most, false
	}
	t.element = 0
	return at, count, true
}
