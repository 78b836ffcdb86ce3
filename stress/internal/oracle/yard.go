package oracle

import (
	"sync"

	"github.com/rcheap/rcheap/heap"
)

const (
	pockets   = 32
	lookouts  = 64
	deckLen   = 3
	yardLimit = 1 << 14 // pebbles that an audit keeps
)

// The yard is a second, small graph. Most nodes of the first have many owners, so a count
// that is briefly wrong harms nothing there. Most pebbles have one, and die within moments.
//
// The yard has no model. A worker checks what it has borrowed, and an audit requires that
// the heap counts as live just what it can reach.
type yard struct {
	pockets  [pockets]heap.Field[pebble]
	lookouts [lookouts]heap.WeakField[pebble]
	deck     heap.List[heap.Field[pebble]] // has no lock, and keeps its length
}

func (w *worker) allocYard(s *heap.Scope) *yard {
	y := heap.Alloc[yard](s)
	w.plainID()
	w.plainID() // for the deck's array
	for range deckLen {
		y.deck.Append(s)
	}
	return y
}

// A pebble is an object of the yard.
type pebble struct {
	id      id
	seal    uint64
	links   [2]heap.Field[pebble]
	shelf   heap.Field[shelf]
	ballast heap.Field[blob]
}

// A shelf has a List that is never empty.
type shelf struct {
	id    id
	items heap.List[heap.Field[pebble]]
}

// shelfLocks guard the lengths of the Lists, by the ids of their shelves. Nothing guards
// the elements.
type shelfLocks [16]sync.Mutex

func (l *shelfLocks) of(sh *shelf) *sync.Mutex { return &l[sh.id%id(len(l))] }

// A pebbleBorrow is a pebble that an open scope gave, and its id then.
type pebbleBorrow struct {
	pebble *pebble
	id     id
}

// pebbleID checks a pebble and returns its id.
func pebbleID(s *heap.Scope, p *pebble) id {
	if p.seal != sealOf(p.id) {
		fail("early free: a pebble in use is damaged: id %#x, seal %#x", uint64(p.id), p.seal)
	}
	heap.Keep(s, p) // panics if it has been freed, also before its memory is reused
	return p.id
}

func (w *worker) allocPebble(s *heap.Scope) *pebble {
	p := heap.Alloc[pebble](s)
	p.id = w.plainID()
	p.seal = sealOf(p.id)
	return p
}

// pickUp is borrow for a pebble.
func (w *worker) pickUp(s *heap.Scope, p *pebble) *pebble {
	if p != nil {
		w.pebbles = append(w.pebbles, pebbleBorrow{p, pebbleID(s, p)})
	}
	return p
}

// putDown checks the pebbles that were picked up after the first few, and forgets them.
func (w *worker) putDown(s *heap.Scope, keep int) {
	for _, b := range w.pebbles[keep:] {
		if pebbleID(s, b.pebble) != b.id {
			fail("early free: the pebble %v became %v while a scope had borrowed it", b.id, b.pebble.id)
		}
	}
	w.pebbles = w.pebbles[:keep]
}

// auditYard checks all that the yard reaches, and returns the number of those objects.
func (a *audit) auditYard(s *heap.Scope) int {
	y := a.yard.Get(s)
	shelves, ballast := map[*shelf]bool{}, map[*blob]bool{}
	var work []*pebble
	reach := func(f *heap.Field[pebble]) {
		if p := f.Load(s); p != nil && !a.pebbles[p] {
			pebbleID(s, p)
			a.pebbles[p], work = true, append(work, p)
		}
	}
	for i := range y.pockets {
		reach(&y.pockets[i])
	}
	for _, card := range y.deck.All(s) {
		reach(card)
	}
	for ; len(work) > 0; work = work[1:] {
		p := work[0]
		reach(&p.links[0])
		reach(&p.links[1])
		if b := p.ballast.Load(s); b != nil {
			ballast[b] = true
		}
		if sh := p.shelf.Load(s); sh != nil && !shelves[sh] {
			shelves[sh] = true
			for i := range sh.items.Len() {
				reach(sh.items.At(s, i))
			}
		}
	}
	return 2 + len(a.pebbles) + 2*len(shelves) + len(ballast)
}

// tidyYard requires that no weak field gives an unreachable pebble, and empties a yard that
// has grown large.
func (a *audit) tidyYard(s *heap.Scope) {
	y := a.yard.Get(s)
	for i := range y.lookouts {
		if p := y.lookouts[i].Upgrade(s); p != nil && !a.pebbles[p] {
			fail("revival: a weak field gives the pebble %v, which is unreachable", p.id)
		}
	}
	if len(a.pebbles) > yardLimit {
		for i := range y.pockets {
			y.pockets[i].Store(s, nil)
		}
		for _, card := range y.deck.All(s) {
			card.Store(s, nil)
		}
	}
}

// emptyYard lets go of the yard. Its last pebble becomes a dead cycle with no decrement, in
// a heap that has nothing else to collect: in a round, other garbage would hide that the
// heap had not noticed.
func (w *World) emptyYard() error {
	var last heap.Ref[pebble]
	maker := w.workers[0]
	err := w.inScope(func(s *heap.Scope) { last = heap.Retain(s, maker.thread(s, 2, false)) })
	if w.yard.Release(); err != nil {
		return err
	}
	w.heap.Collect()
	defer last.Release()
	return w.inScope(func(s *heap.Scope) {
		p := last.Get(s).links[0].Swap(s, nil)
		p.links[0].Store(s, p)
	})
}
