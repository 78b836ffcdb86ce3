package oracle

import (
	"slices"

	"github.com/rcheap/rcheap/heap"
)

// An action is a few operations that belong together.
type action func(*worker, *heap.Scope)

// actions holds each action as often as it is to be chosen. It is filled
// by init because nest refers to it.
var actions []action

func init() {
	for _, a := range []struct {
		weight int
		do     action
	}{
		{12, (*worker).allocate},
		{5, (*worker).link},
		{5, (*worker).unlink},
		{4, (*worker).exchange},
		{4, (*worker).compareAndSwap},
		{4, (*worker).store},
		{3, (*worker).replaceLeaf},
		{2, (*worker).replaceBlob},
		{4, (*worker).replaceKnot},
		{3, (*worker).watch},
		{6, (*worker).upgradeField},
		{3, (*worker).retain},
		{3, (*worker).useRef},
		{3, (*worker).downgrade},
		{4, (*worker).upgradeWeak},
		{1, (*worker).renewResident},
		{1, (*worker).allocIndexed},
		{4, (*worker).useIndex},
		{2, (*worker).nest},
		{24, (*worker).play},
		{8, (*worker).tend},
	} {
		actions = append(actions, slices.Repeat([]action{a.do}, a.weight)...)
	}
}

// allocate builds a young structure, and mostly publishes it at once. One that
// it leaves may still be linked by a later action of the scope.
func (w *worker) allocate(s *heap.Scope) {
	head := w.borrow(w.allocNode(s, nil))
	size := 1 + w.roll(3)
	if w.oneIn(4096) {
		size = 1 + w.roll(2048) // never 0: placeIn takes a fan to have an element
	}
	switch w.roll(8) {
	case 0:
		w.set(s, linkOf(head, 0), head)
	case 1:
		w.set(s, linkOf(w.chain(s, head, size, false), 0), head)
	case 2:
		w.chain(s, head, size, true)
	case 3, 4:
		w.borrow(w.chain(s, head, size, false))
	case 5:
		f := w.allocFan(s, head, size)
		for i := range size {
			w.set(s, fanPlace(head, f, i), w.allocNode(s, head))
		}
	case 6:
		w.set(s, linkOf(head, 1), w.anyNode(s))
	}
	if !w.oneIn(4) {
		w.borrow(w.set(s, w.anyPlace(s), head))
	}
}

// chain hangs a list from head and returns its end. Each member has a weak link
// to the one before, and if doubly a strong one too.
func (w *worker) chain(s *heap.Scope, head *node, length int, doubly bool) *node {
	for range length {
		n := w.allocNode(s, head)
		w.set(s, linkOf(head, 0), n)
		if doubly {
			w.set(s, linkOf(n, 1), head)
		}
		head = n
	}
	return head
}

func (w *worker) link(s *heap.Scope) { w.borrow(w.set(s, w.anyPlace(s), w.anyNode(s))) }

func (w *worker) unlink(s *heap.Scope) { w.borrow(w.set(s, w.anyPlace(s), nil)) }

// exchange swaps the targets of two places. In between, this scope alone may
// hold one of them.
func (w *worker) exchange(s *heap.Scope) {
	a, b := w.anyPlace(s), w.anyPlace(s)
	taken := w.borrow(w.set(s, a, nil))
	w.borrow(w.set(s, a, w.borrow(w.set(s, b, taken))))
}

// compareAndSwap pushes a new node on a place, or tries to with a wrong guess.
func (w *worker) compareAndSwap(s *heap.Scope) {
	p, n := w.anyPlace(s), w.borrow(w.allocNode(s, nil))
	old := w.borrow(p.field.Load(s))
	if w.oneIn(2) {
		w.set(s, linkOf(n, 0), old)
	} else if w.oneIn(2) {
		old = w.anyNode(s)
	}
	if p.field.CompareAndSwap(s, old, n) {
		w.swapped(p.owner.id, p.slot, nodeID(old), n.id)
	}
}

func (w *worker) store(s *heap.Scope) {
	owner := w.anyNode(s)
	var to *node
	if w.oneIn(2) {
		to = w.anyNode(s)
	}
	owner.loose.Store(s, to)
	w.stored(owner.id, looseSlot, nodeID(to))
}

// replaceLeaf gives a node a new leaf, or another node's.
func (w *worker) replaceLeaf(s *heap.Scope) {
	owner, to := w.anyNode(s), w.anyNode(s).leaf.Load(s)
	if to == nil || w.oneIn(2) {
		to = w.allocLeaf(s)
	}
	w.leaf = owner.leaf.Swap(s, to)
	w.leafID = leafID(w.leaf)
	w.swapped(owner.id, leafSlot, w.leafID, leafID(to))
}

// replaceBlob gives a node a blob, now and then a large one, or takes it away.
func (w *worker) replaceBlob(s *heap.Scope) {
	owner := w.anyNode(s)
	var to *blob
	switch chance := w.roll(4096); {
	case chance == 0:
		to = w.allocBlob(s, 2+w.roll(1<<15))
	case chance < 2048:
		to = w.allocBlob(s, 2+w.roll(2<<w.roll(8)))
	}
	w.swapped(owner.id, blobSlot, blobID(owner.blob.Swap(s, to)), blobID(to))
}

// replaceKnot gives a node a new knot, or a way into another node's, which it
// also rewires.
func (w *worker) replaceKnot(s *heap.Scope) {
	owner, to := w.anyNode(s), w.anyNode(s).knot.Load(s)
	if knotID(s, to) == 0 || w.oneIn(2) {
		to = w.allocKnot(s, 1+w.roll(6))
	} else {
		to.across.Store(s, to.next.Load(s).across.Load(s))
		to = to.next.Load(s)
		w.ops++
	}
	w.knot = owner.knot.Swap(s, to)
	w.knotID = knotID(s, w.knot)
	w.swapped(owner.id, knotSlot, w.knotID, knotID(s, to))
}

// watch points a weak field at a node.
func (w *worker) watch(s *heap.Scope) {
	owner, to := w.anyNode(s), w.anyNode(s)
	owner.peer.Store(s, to)
	w.stored(owner.id, peerSlot, to.id)
}

// upgradeField upgrades a node's weak fields. What it gets may be part of a dead
// cycle, which a later action can link back into the graph.
func (w *worker) upgradeField(s *heap.Scope) {
	n := w.anyNode(s)
	if peer := w.borrow(n.peer.Upgrade(s)); peer != nil {
		w.upgraded(peer.id, peer)
	}
	if n.parentID != 0 {
		w.upgraded(n.parentID, w.borrow(n.parent.Upgrade(s)))
	}
}

// upgraded notes what a weak reference to want gave.
func (w *worker) upgraded(want id, got *node) {
	w.ops++
	switch {
	case got == nil:
		w.gone = append(w.gone, want)
	case nodeID(got) != want:
		fail("early free: a weak reference to %v gave %v", want, got.id)
	case w.newborn(want) == nil:
		w.revived = append(w.revived, want)
	}
}

// renewResident replaces a node of the loaded graph with a copy. The original
// lives for as long as other nodes lead to it.
func (w *worker) renewResident(s *heap.Scope) {
	p, n := w.residentPlace(s), w.borrow(w.allocNode(s, nil))
	if from := w.borrow(p.field.Load(s)).fan.Load(s); from != nil {
		f := w.allocFan(s, n, from.Len())
		for i := range f.Len() {
			w.set(s, fanPlace(n, f, i), from.At(i).Load(s))
		}
	}
	w.borrow(w.set(s, p, n))
}

// nest does two actions in a nested scope, on its objects and the outer ones.
func (w *worker) nest(s *heap.Scope) {
	if w.nesting == mostNesting {
		w.allocate(s)
		return
	}
	w.nesting++
	err := s.Do(func(inner *heap.Scope) error {
		w.act(inner, 2)
		return nil
	})
	w.nesting--
	if err != nil {
		fail("a nested scope failed: %w", err)
	}
}
