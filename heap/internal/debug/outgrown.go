package debug

import (
	"errors"
	"hash/maphash"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file finds the store into an array that a List has outgrown. Such an array may still be
// read, so it cannot be poisoned. Instead each scope that may point into it refuses to store into
// its slots, and sees at its end whether the plain data has changed.

var seed = maphash.MakeSeed()

func digest(array rcatomic.Object) uint64 {
	t := typemap.Of(array.Kind())
	first, count := array.Elements(&t.Layout)
	at := uintptr(array) + first
	if !t.Linked() {
		return maphash.Bytes(seed, arena.Bytes(at, count*t.Size))
	}
	var h maphash.Hash
	for h.SetSeed(seed); count > 0; at, count = at+t.Size, count-1 {
		for _, part := range t.Plain {
			_, _ = h.Write(arena.Bytes(at+part.Start, part.End-part.Start)) // it never fails
		}
	}
	return h.Sum64()
}

// Outgrow says that a List's elements have just left an array.
func (t *Trail) Outgrow(array rcatomic.Object) {
	sum := digest(array)
	if w := array.Header().Load(); w&rcatomic.Young != 0 {
		if t.young == nil {
			t.young = map[rcatomic.Word][]rcatomic.Object{}
		}
		t.young[w] = append(t.young[w], array)
		t.watch(array, sum)
		return
	}
	// The array stays until all these scopes have ended: its List has dropped it just now.
	all := &t.guard.trails
	all.mu.Lock()
	defer all.mu.Unlock()
	for other := range all.open {
		if other.originOf(array) != unknown {
			other.watch(array, sum)
		}
	}
}

func (t *Trail) watch(array rcatomic.Object, sum uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.outgrown == nil {
		t.outgrown = map[rcatomic.Object]uint64{}
	}
	t.outgrown[array] = sum
}

func (t *Trail) watching(array rcatomic.Object) (sum uint64, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sum, ok = t.outgrown[array]
	return sum, ok
}

func (t *Trail) inheritOutgrown(lender *Trail, o rcatomic.Object) {
	if sum, ok := lender.watching(o); ok {
		t.watch(o, sum)
	}
}

// Store is Use for an object that the scope is about to store into. It also panics if that is an
// outgrown array.
func (t *Trail) Store(owner rcatomic.Object) {
	t.Use(owner, "store into a field of")
	if _, ok := t.watching(owner); ok {
		panic(lostStore(owner))
	}
}

// Unnest comes before a nested scope with a stamp frees its objects. It returns the scope's
// mistake, if any.
func (t *Trail) Unnest(stamp rcatomic.Word) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, array := range t.young[stamp] {
		if sum, ok := t.outgrown[array]; ok && digest(array) != sum {
			err = errors.New(lostStore(array))
		}
		delete(t.outgrown, array)
	}
	delete(t.young, stamp)
	return err
}

func (t *Trail) checkOutgrown() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for array, sum := range t.outgrown {
		if digest(array) != sum {
			return errors.New(lostStore(array))
		}
	}
	return nil
}

func lostStore(array rcatomic.Object) string {
	return "rcheap: a store into an element of a List is lost, because the pointer or Slice was taken before the List grew " +
		"or was clipped, and points into its old " + typemap.Of(array.Kind()).Name + "; get the element again with At"
}
