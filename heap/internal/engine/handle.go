package engine

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Handle is a Ref or a Weak without its type.
type Handle struct {
	ID   handles.ID
	Heap typemap.HeapID
}

const releasedMessage = "rcheap: use of a Ref or Weak that was already released; a copy is the same reference, so Clone it for a second owner"

// Retain is heap.Retain.
func (s *Scope) Retain(o rcatomic.Object, key typemap.Key) Handle {
	m := s.open("retain")
	if o == 0 {
		return Handle{}
	}
	m.stop.Await()
	more := uint32(1)
	if m.check(o, key)&rcatomic.Young != 0 {
		m.publish(o)
		more = 0
	}
	return m.lendNewRef(o, more)
}

// lendNewRef is newRef for an object that the open scope goes on using.
func (m *Mutator) lendNewRef(o rcatomic.Object, more uint32) Handle {
	r := m.newRef(o, more)
	m.borrows.Note(r.ID.Index, m.counts[tally.Uses].Load())
	return r
}

// newRef makes a Ref, whose count the caller has or else asks for with more. Its hold tells the
// collector that it need not trace the object.
func (m *Mutator) newRef(o rcatomic.Object, more uint32) Handle {
	state := m.maker
	if o.Header().Hold(more) {
		state |= handles.Holding
	}
	if o.Header().Load()&rcatomic.Static == 0 {
		m.counts[tally.CountOps].Add(uint64(more))
	}
	m.counts[tally.RefsMade].Add(1)
	h := m.heap
	id := h.handles.Add(&m.handles, o, state)
	if h.debug != nil {
		h.debug.Stacks.Note(id)
	}
	return Handle{id, typemap.HeapID(h.id)}
}

// Get is heap.Ref.Get.
func (s *Scope) Get(r Handle) rcatomic.Object {
	if s != nil && s.unchecked() && uint32(r.Heap) == s.m.id {
		m := s.m
		guess := m.heap.handles.Guess(r.ID)
		if o, state := m.heap.handles.Get(r.ID); o == guess && m.mayBorrow(state) {
			m.borrows.Note(r.ID.Index, m.counts[tally.Uses].Load())
			if kind := guess.Kind(); kind&cell.Leaf == 0 {
				return s.fetchAhead(guess, kind)
			}
			return guess
		}
	}
	o, _ := s.get(r)
	return o
}

// mayBorrow reports whether the mutator may use a Ref without marking it as Passed. Until then, Edit knows
// that only its maker can have borrowed it.
func (m *Mutator) mayBorrow(state handles.State) bool {
	return state&handles.Passed != 0 || state.Only(m.maker)
}

// get returns the object of a Ref, and notes that this scope has borrowed it.
func (s *Scope) get(r Handle) (rcatomic.Object, handles.State) {
	m := s.open("use a Ref")
	if uint32(r.Heap) != m.id {
		if r.Heap == 0 {
			return 0, 0
		}
		panic("rcheap: cannot use a Ref of another heap, or of a closed one; use it in a scope of the heap that made it")
	}
	o, state := m.heap.handles.Get(r.ID)
	if o == 0 {
		panic(releasedMessage)
	}
	if m.trail != nil {
		m.trail.Reach(o)
	}
	if !m.mayBorrow(state) {
		m.heap.handles.Pass(r.ID)
	}
	m.borrows.Note(r.ID.Index, m.counts[tally.Uses].Load())
	return o, state
}

// enter returns a mutator of the handle's heap, or nil if there is no such heap. It is that of
// the caller's open scope if there is one, and must otherwise be left.
func (r Handle) enter(purpose epoch.Purpose) (m *Mutator, inScope bool) {
	if r.Heap == 0 {
		return nil, false
	}
	h := heaps.find(uint32(r.Heap))
	if h == nil {
		return nil, false
	}
	rcatomic.Prefetch([]rcatomic.Object{h.handles.Guess(r.ID)}, 1) // beside the miss in the table
	h.Schedule.Stop.Await()
	self := goroutine.Self()
	if seat := h.pool.Hint(self); seat.Holder.Load() == uint64(self) {
		return seat.Owner, true
	}
	return h.claim(self, purpose), false
}

// Derive makes another handle for the same object: a Weak if weak is set, and otherwise a Ref.
// It returns the zero Handle if the object is gone. Its pin keeps the object in place should r be
// released at the same moment.
func (r Handle) Derive(weak bool) (derived Handle) {
	m, inScope := r.enter(epoch.Glance)
	if m == nil {
		return Handle{}
	}
	h := m.heap
	o, state := h.handles.Get(r.ID)
	switch {
	case o == 0:
	case weak:
		h.weakInc(o)
		m.counts[tally.WeaksMade].Add(1)
		derived = Handle{h.handles.Add(&m.handles, o, handles.Weak), r.Heap}
	case state&handles.Weak == 0:
		derived = m.newRef(o, 1)
	case m.upgrade(o):
		derived = m.newRef(o, 0)
	}
	if !inScope {
		m.leave(false)
	}
	if o == 0 {
		panic(releasedMessage)
	}
	return derived
}

// Release ends a handle. With later set, a background goroutine does what follows from that.
func (r Handle) Release(later bool) {
	m, inScope := r.enter(epoch.Chore)
	if m == nil {
		return
	}
	h := m.heap
	d := m.removeHandle(r)
	switch {
	case d == 0:
	case later && h.config.Background:
		m.releaser.Delegate(d)
		h.background.Wake()
	default:
		m.counter.Defer(d)
	}
	if !inScope {
		m.leave(false)
	}
	if d == 0 {
		panic("rcheap: second Release of a Ref or Weak that was already released; a copy is the same reference, so Clone it for a second owner")
	}
}

// owned returns what a handle owns.
func owned(o rcatomic.Object, state handles.State) count.Decrement {
	switch {
	case state&handles.Weak != 0:
		return o | count.Weak
	case state&handles.Holding != 0:
		return o | count.CountAndHold
	}
	return o
}

// removeHandle ends a handle and returns what it owned, or zero if it had ended.
func (m *Mutator) removeHandle(r Handle) count.Decrement {
	h := m.heap
	o, state := h.handles.Remove(&m.handles, r.ID)
	switch {
	case o == 0:
	case state&handles.Weak != 0:
		m.counts[tally.WeaksReleased].Add(1)
	default:
		if m.counts[tally.RefsReleased].Add(1); h.debug != nil {
			h.debug.Stacks.Forget(r.ID)
		}
	}
	return owned(o, state)
}

// Move is heap.Field.Move.
func (s *Scope) Move(address uintptr, r Handle, key typemap.Key) {
	m := s.open("store")
	owner, level := m.ownerOf(address)
	o, _ := s.get(r)
	if o == 0 {
		s.Swap(address, 0, key)
		return
	}
	d := m.removeHandle(r)
	if d == 0 {
		panic(releasedMessage)
	}
	if level != nil || d != o|count.CountAndHold || owner.Kind()&cell.Movable != 0 {
		m.counter.Defer(d)
		s.Swap(address, o, key)
		return
	}
	// Scopes that borrowed the object through the Ref lose its count now, and the field's owner
	// may die before they end. The hold covers them.
	m.counter.Defer(o | count.HoldOnly)
	m.stop.Await()
	if old := cell.Slot(address).Swap(o); old != 0 {
		m.counter.Lower(old)
	}
}
