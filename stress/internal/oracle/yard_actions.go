package oracle

import (
	"runtime"

	"github.com/rcheap/rcheap/heap"
)

const (
	// A long structure is more than one trial visits, and more than one call frees.
	longStructure = 4500
	// ballastWords is growth enough to start a major collection.
	ballastWords = 5 << 20 / 8
	fullShelf    = 70
)

// play does a few of the yard's actions.
func (w *worker) play(s *heap.Scope) {
	y := w.world.yard.Get(s)
	for range 1 + w.roll(3) {
		switch chance := w.roll(1 << 12); {
		case chance == 0:
			w.buildLong(s, y)
		case chance < 4:
			w.addBallast(s, y)
		default:
			yardActions[w.roll(len(yardActions))](w, s, y)
		}
	}
}

var yardActions = [...]func(*worker, *heap.Scope, *yard){
	(*worker).build, (*worker).build, (*worker).build, (*worker).shift, (*worker).shift,
	(*worker).stow, (*worker).fold, (*worker).tie, (*worker).gaze, (*worker).handOver,
	(*worker).lookOut, (*worker).spot, (*worker).shelve, (*worker).tag,
	(*worker).stir, (*worker).slidePockets, (*worker).deal,
}

// linger now and then lets the others run on, while this scope holds its pointers and has
// not settled its counts.
func (w *worker) linger() { w.lingerOneIn(16) }

func (w *worker) lingerOneIn(n int) {
	if w.oneIn(n) {
		for range 1 + w.roll(2<<w.roll(5)) {
			runtime.Gosched()
		}
	}
}

func (w *worker) anyPocket(y *yard) *heap.Field[pebble] { return &y.pockets[w.roll(pockets)] }

// anyPebble picks one that this scope has met, or one a short walk from a pocket.
func (w *worker) anyPebble(s *heap.Scope, y *yard) *pebble {
	if len(w.pebbles) > 0 && w.oneIn(4) {
		return w.pebbles[w.roll(len(w.pebbles))].pebble
	}
	p := w.anyPocket(y).Load(s)
	if p == nil {
		return w.pickUp(s, w.allocPebble(s))
	}
	return w.stroll(s, p)
}

func (w *worker) stroll(s *heap.Scope, p *pebble) *pebble {
	for hops := w.roll(3); hops > 0; hops-- {
		pebbleID(s, p)
		if next := p.links[w.roll(2)].Load(s); next != nil {
			p = next
		}
	}
	return w.pickUp(s, p)
}

func (w *worker) anyField(s *heap.Scope, y *yard) *heap.Field[pebble] {
	if w.oneIn(2) {
		return w.anyPocket(y)
	}
	return &w.anyPebble(s, y).links[w.roll(2)]
}

func (w *worker) put(s *heap.Scope, f *heap.Field[pebble], p *pebble) (old *pebble) {
	w.ops++
	return w.pickUp(s, f.Swap(s, p))
}

// thread returns the head of a new chain or ring.
func (w *worker) thread(s *heap.Scope, length int, ring bool) *pebble {
	head := w.allocPebble(s)
	last := head
	for range length - 1 {
		p := w.allocPebble(s)
		w.put(s, &last.links[0], p)
		last = p
	}
	if ring {
		w.put(s, &last.links[0], head)
	}
	return head
}

// build makes a short chain or ring, which may point at another.
func (w *worker) build(s *heap.Scope, y *yard) {
	head := w.thread(s, 1+w.roll(5), w.oneIn(2))
	if w.oneIn(8) {
		w.put(s, &head.links[1], w.pickUp(s, w.anyPocket(y).Load(s)))
	}
	w.put(s, w.anyPocket(y), head)
}

// buildLong makes a long chain or ring. Only weak fields may lead to it afterwards.
func (w *worker) buildLong(s *heap.Scope, y *yard) {
	head := w.thread(s, longStructure, !w.oneIn(3))
	w.ops++
	switch w.roll(3) {
	case 0:
		w.put(s, w.anyPocket(y), head)
	case 1:
		heap.Retain(s, head).ReleaseLater()
	default:
		y.lookouts[w.roll(lookouts)].Store(s, head)
	}
}

// addBallast makes the heap grow for a moment.
func (w *worker) addBallast(s *heap.Scope, y *yard) {
	p := w.allocPebble(s)
	w.plainID()
	p.ballast.Store(s, heap.NewArray[uint64](s, ballastWords))
	w.put(s, w.anyPocket(y), p)
}

// tag gives a pebble a small object with no references, and copies or moves that to another pebble.
func (w *worker) tag(s *heap.Scope, y *yard) {
	from, to := w.anyPebble(s, y), w.anyPebble(s, y)
	b := from.ballast.Load(s)
	if b == nil || b.Len() == ballastWords {
		w.plainID()
		b = heap.NewArray[uint64](s, 1)
		from.ballast.Store(s, b)
	}
	w.linger()
	if to.ballast.Store(s, b); w.oneIn(2) {
		from.ballast.Store(s, nil)
	}
	w.linger()
	heap.Keep(s, b) // panics if it has been freed
}

// shift moves a reference, so that its increment and decrement cancel: in either order.
func (w *worker) shift(s *heap.Scope, y *yard) { w.shiftTo(s, y, w.anyField(s, y)) }

func (w *worker) shiftTo(s *heap.Scope, y *yard, to *heap.Field[pebble]) {
	from := w.anyField(s, y)
	if w.oneIn(2) {
		w.put(s, to, w.put(s, from, nil))
		return
	}
	w.put(s, to, w.pickUp(s, from.Load(s)))
	w.linger()
	w.put(s, from, nil)
}

// stow moves a reference into an owner that was dropped some time before.
func (w *worker) stow(s *heap.Scope, y *yard) {
	owner := w.anyPebble(s, y)
	w.linger()
	w.shiftTo(s, y, &owner.links[w.roll(2)])
}

// fold moves a reference into what it kept alive. That makes a dead cycle with no decrement.
func (w *worker) fold(s *heap.Scope, y *yard) {
	pocket := w.anyPocket(y)
	p := w.pickUp(s, pocket.Load(s))
	if p == nil {
		return
	}
	if w.oneIn(2) {
		w.put(s, pocket, nil)
		w.put(s, &w.stroll(s, p).links[1], p)
		return
	}
	w.put(s, &w.stroll(s, p).links[1], p)
	w.lingerOneIn(2)
	w.put(s, pocket, nil)
}

// tie joins structures, so that the trials of their candidates overlap.
func (w *worker) tie(s *heap.Scope, y *yard) { w.put(s, w.anyField(s, y), w.anyPebble(s, y)) }

// gaze only borrows.
func (w *worker) gaze(s *heap.Scope, y *yard) {
	for range 8 {
		w.pickUp(s, w.anyPocket(y).Load(s))
	}
	w.linger()
}

// handOver passes a pebble through a Ref, into a field or to the background.
func (w *worker) handOver(s *heap.Scope, y *yard) {
	p := w.put(s, w.anyPocket(y), nil)
	if p == nil {
		p = w.pickUp(s, w.allocPebble(s))
	}
	r := heap.Retain(s, p)
	if w.ops++; w.oneIn(2) {
		r.ReleaseLater()
		w.linger()
	} else {
		w.anyField(s, y).Move(s, r)
	}
}

func (w *worker) lookOut(s *heap.Scope, y *yard) {
	w.ops++
	y.lookouts[w.roll(lookouts)].Store(s, w.anyPebble(s, y))
}

// spot upgrades a weak field. What it gets may be part of a dead cycle that a collection is
// judging, which it then rewires or links back in.
func (w *worker) spot(s *heap.Scope, y *yard) {
	w.ops++
	p := w.pickUp(s, y.lookouts[w.roll(lookouts)].Upgrade(s))
	if p == nil {
		return
	}
	switch p = w.stroll(s, p); w.roll(4) {
	case 0:
		w.put(s, w.anyPocket(y), p)
	case 1:
		w.put(s, w.anyPocket(y), w.put(s, &p.links[w.roll(2)], nil))
	default:
		w.linger()
	}
}

// shelve makes a shared List grow, and writes to an element that may have moved on since.
func (w *worker) shelve(s *heap.Scope, y *yard) {
	owner := w.anyPebble(s, y)
	sh := owner.shelf.Load(s)
	if sh == nil {
		if sh = w.anyPebble(s, y).shelf.Load(s); sh == nil {
			sh = heap.Alloc[shelf](s)
			sh.id = w.plainID()
			w.plainID() // for the array
			sh.items.Append(s).Store(s, owner)
		}
		w.ops++
		owner.shelf.Store(s, sh)
	}
	lock := w.world.shelfLocks.of(sh)
	if !lock.TryLock() {
		return
	}
	element := w.fill(s, sh, w.anyPebble(s, y))
	if lock.Unlock(); !w.world.debug {
		w.linger()
		w.put(s, element, w.anyPebble(s, y))
	}
}

// fill appends to a shelf, and returns one of the elements that it had before.
func (w *worker) fill(s *heap.Scope, sh *shelf, p *pebble) *heap.Field[pebble] {
	element := sh.items.At(s, w.roll(sh.items.Len()))
	if sh.items.Len() >= fullShelf {
		// With the same array, a late store to a lost element would keep what no audit can reach.
		sh.items.Truncate(s, 1)
		sh.items.Clip(s)
		w.plainID() // for the new array
	}
	for n := w.roll(2 << w.roll(5)); n > 0; n-- {
		first := sh.items.At(s, 0)
		if added := sh.items.Append(s); w.oneIn(4) {
			w.put(s, added, p)
			p = w.allocPebble(s)
		}
		if sh.items.At(s, 0) != first {
			w.plainID() // for the new array
		}
	}
	return element
}
