package oracle

import (
	"errors"
	"math/bits"
	"runtime"

	"github.com/rcheap/rcheap/heap"
)

const (
	actionsPerScope = 8 // at most
	mostNesting     = 2
)

// A worker changes the graph at random, and keeps a journal.
type worker struct {
	journal
	world   *World
	random  uint64
	mutator *heap.Mutator

	editsFrom uint64 // the number of its operations before it may call Edit
	hasEdited bool

	// The open scope's state.
	table    *node
	borrowed []borrow
	leaf     *leaf // the last one borrowed, and its id then
	leafID   id
	knot     *bead // likewise
	knotID   id
	pebbles  []pebbleBorrow
	twigs    []twigBorrow
	nesting  int

	editsPots bool // and not just their trees; see editPot

	_ [128]byte // keeps the next worker off this one's cache lines
}

// A borrow is a node that an open scope gave, and its id then.
type borrow struct {
	node *node
	id   id
}

// roll returns a number below n, which must fit in 32 bits. It is wyrand, which
// inlines; math/rand's generators took a tenth of a worker's time.
func (w *worker) roll(n int) int {
	w.random += 0xa0761d6478bd642f
	hi, lo := bits.Mul64(w.random, w.random^0xe7037ed1a0b428db)
	return int((hi ^ lo) >> 32 * uint64(n) >> 32)
}

func (w *worker) oneIn(n int) bool { return w.roll(n) == 0 }

// errAbandoned ends a scope by its error path, which must keep its stores.
var errAbandoned = errors.New("scope abandoned on purpose")

// run acts until it has done at least so many operations in all, or the round is stopped.
func (w *worker) run(until uint64) error {
	w.mutator = w.world.heap.Mutator()
	defer func() { w.mutator.Close() }()
	body := func(s *heap.Scope) error {
		w.table, w.editsPots = w.world.table.Get(s), w.oneIn(2)
		w.act(s, 1+w.roll(actionsPerScope))
		if w.oneIn(64) {
			return errAbandoned
		}
		return nil
	}
	for w.ops < until && !w.world.stopped.Load() {
		var err error
		switch chance := w.roll(1 << 16); {
		case chance == 0 || chance < 32 && w.world.manual:
			w.world.heap.Collect()
		case chance < 64:
			w.mutator.Close()
			w.mutator = w.world.heap.Mutator()
		case chance < 1<<11:
			w.ops++
			w.handleOutsideScope()
		case chance < 1<<14:
			err = w.world.heap.Do(body)
		default:
			err = w.mutator.Do(body)
		}
		if err != nil && !errors.Is(err, errAbandoned) {
			return err
		}
	}
	return nil
}

// act does some actions in a scope, then checks that all it borrowed is
// still whole.
func (w *worker) act(s *heap.Scope, times int) {
	outer, outerLeaf, outerLeafID := len(w.borrowed), w.leaf, w.leafID
	outerKnot, outerKnotID, outerPebbles, outerTwigs := w.knot, w.knotID, len(w.pebbles), len(w.twigs)
	for range times {
		actions[w.roll(len(actions))](w, s)
	}
	if w.oneIn(128) {
		// Others run on while this scope holds its pointers.
		runtime.Gosched()
	}
	for _, b := range w.borrowed[outer:] {
		if nodeID(b.node) != b.id {
			fail("early free: %v became %v while a scope had borrowed it", b.id, b.node.id)
		}
		heap.Keep(s, b.node) // panics if it has been freed
	}
	if leafID(w.leaf) != w.leafID {
		fail("early free: the leaf %v became %v while a scope had borrowed it", w.leafID, w.leaf.id)
	}
	if knotID(s, w.knot) != w.knotID {
		fail("early free: the knot %v became %v while a scope had borrowed it", w.knotID, w.knot.id)
	}
	w.putDown(s, outerPebbles)
	w.letGo(s, outerTwigs)
	w.knot, w.knotID = outerKnot, outerKnotID
	w.borrowed, w.leaf, w.leafID = w.borrowed[:outer], outerLeaf, outerLeafID
}

// borrow checks a node, which may be nil, and keeps it to be used and checked
// again.
func (w *worker) borrow(n *node) *node {
	if n != nil {
		w.borrowed = append(w.borrowed, borrow{n, nodeID(n)})
	}
	return n
}

// A place is a strong field that is written by Swap and CompareAndSwap.
type place struct {
	owner *node
	slot  slot
	field *heap.Field[node]
}

func linkOf(n *node, side int) place { return place{n, slot(side), &n.links[side]} }

func fanPlace(n *node, f *fan, i int) place { return place{n, firstFan + slot(i), f.At(i)} }

// set writes a place and returns what it held.
func (w *worker) set(s *heap.Scope, p place, to *node) *node {
	old := p.field.Swap(s, to)
	w.swapped(p.owner.id, p.slot, nodeID(old), nodeID(to))
	return old
}

// placeIn picks one of a node's places.
func (w *worker) placeIn(s *heap.Scope, n *node) place {
	if f := n.fan.Load(s); f != nil && !w.oneIn(4) {
		return fanPlace(n, f, w.roll(f.Len()))
	}
	return linkOf(n, w.roll(2))
}

// scratchPlace picks a place in the table's first part, often one of the few
// that all workers fight over.
func (w *worker) scratchPlace(s *heap.Scope) place {
	among := scratchPlaces
	if w.oneIn(2) {
		among = hotPlaces
	}
	return fanPlace(w.table, w.table.fan.Load(s), w.roll(among))
}

// residentPlace picks the table's place for one node of the loaded graph. It
// never holds nil.
func (w *worker) residentPlace(s *heap.Scope) place {
	f := w.table.fan.Load(s)
	return fanPlace(w.table, f, scratchPlaces+w.roll(f.Len()-scratchPlaces))
}

// anyNode picks a node: one that this scope has met, young or not, or one a
// short walk from the table.
func (w *worker) anyNode(s *heap.Scope) *node {
	var n *node
	switch chance := w.roll(8); {
	case chance < 3 && len(w.borrowed) > 0:
		n = w.borrowed[w.roll(len(w.borrowed))].node
	case chance < 7:
		n = w.scratchPlace(s).field.Load(s)
	}
	if n == nil {
		n = w.residentPlace(s).field.Load(s)
	}
	for hops := w.roll(3); hops > 0; hops-- {
		nodeID(n)
		next := n.loose.Load(s)
		if next == nil || w.oneIn(2) {
			next = w.placeIn(s, n).field.Load(s)
		}
		if next == nil {
			break
		}
		n = next
	}
	return w.borrow(n)
}

// anyPlace picks a place in the table or in a node.
func (w *worker) anyPlace(s *heap.Scope) place {
	if w.oneIn(2) {
		return w.scratchPlace(s)
	}
	return w.placeIn(s, w.anyNode(s))
}
