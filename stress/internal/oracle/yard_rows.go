package oracle

import "github.com/rcheap/rcheap/heap"

// These actions of the yard move references within one object.

// slide copies some fields to their neighbours, up or down, and clears the last. Others may take
// a pebble from either of its two fields meanwhile.
func (w *worker) slide(s *heap.Scope, row []heap.Field[pebble]) {
	at, step := w.roll(len(row)), 1-2*w.roll(2)
	for n := 1 + w.roll(4); n > 0 && uint(at+step) < uint(len(row)); n, at = n-1, at+step {
		w.put(s, &row[at], w.pickUp(s, row[at+step].Load(s)))
		w.lingerOneIn(4)
	}
	w.put(s, &row[at], nil)
}

func (w *worker) slidePockets(s *heap.Scope, y *yard) { w.slide(s, y.pockets[:]) }

// stir rearranges a shelf, while others may be storing into its elements.
func (w *worker) stir(s *heap.Scope, y *yard) {
	sh := w.anyPebble(s, y).shelf.Load(s)
	if sh == nil {
		return
	}
	lock := w.world.shelfLocks.of(sh)
	if !lock.TryLock() {
		return
	}
	defer lock.Unlock()
	items := &sh.items
	for range 1 + w.roll(8) {
		i, j := w.roll(items.Len()), w.roll(items.Len())
		switch w.ops++; w.roll(3) {
		case 0:
			items.Swap(s, i, j)
		case 1:
			p := w.pickUp(s, items.At(s, i).Load(s))
			items.Delete(s, i, i+1)
			w.put(s, items.Insert(s, j), p)
		default:
			w.slide(s, items.Slice(s))
		}
	}
}

// deal swaps the elements of a List that others are swapping and storing into. That loses some, but no count.
func (w *worker) deal(s *heap.Scope, y *yard) {
	w.put(s, y.deck.At(s, w.roll(deckLen)), w.anyPebble(s, y))
	for range w.roll(16) {
		w.ops++
		y.deck.Swap(s, w.roll(deckLen), w.roll(deckLen))
	}
}
