package heap

import (
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Ref keeps an object alive from outside the heap until it is released. It is
// comparable and holds no Go pointer, so Go's collector does not scan a map or
// slice of Refs. The zero Ref refers to nothing.
//
// A copy of a Ref is the same Ref, to be released once; Clone makes another.
// Any use of a released Ref panics.
type Ref[T any] struct {
	_    refTag[T]
	id   handles.ID
	heap typemap.HeapID
}

// These keep a conversion from changing what a Ref or a Weak refers to.
type (
	refTag[T any]  struct{}
	weakTag[T any] struct{}
)

// Retain returns a new Ref to the object at p, or the zero Ref for nil.
func Retain[T any](s *Scope, p *T) Ref[T] {
	return refFrom[T](s.retain(objectOf(p), typemap.KeyOf[T]()))
}

// Get returns the object, which stays good until s ends even if r is released
// meanwhile. It returns nil for the zero Ref.
func (r Ref[T]) Get(s *Scope) *T {
	o, _ := s.get(handle{r.id, r.heap})
	return (*T)(o.Pointer())
}

// Clone returns another Ref to the same object. After Close it returns the zero
// Ref.
func (r Ref[T]) Clone() Ref[T] { return refFrom[T](r.handle().derive(cloning)) }

// Downgrade returns a Weak for the same object. It does not release r.
func (r Ref[T]) Downgrade() Weak[T] {
	w := r.handle().derive(downgrading)
	return Weak[T]{id: w.id, heap: w.heap}
}

// Release gives the reference up. It does nothing for the zero Ref, or after
// Close.
func (r Ref[T]) Release() { r.handle().release() }

// Weak refers to an object from outside the heap without keeping it alive. It
// does keep the object's memory, so it has to be released. Like a Ref it is
// comparable, holds no Go pointer, and must not be used once released.
type Weak[T any] struct {
	_    weakTag[T]
	id   handles.ID
	heap typemap.HeapID
}

// Upgrade returns a new Ref if the object is still alive. Once it has failed it
// always does.
func (w Weak[T]) Upgrade() (Ref[T], bool) {
	r := handle{w.id, w.heap}.derive(upgrading)
	return refFrom[T](r), r.heap != 0
}

// Release gives the weak reference up. It does nothing for the zero Weak, or
// after Close.
func (w Weak[T]) Release() { handle{w.id, w.heap}.release() }

// Move makes the object of r the field's target and releases r, in one step. In
// a shared object the Ref's count passes to the field, which saves the increment
// and the decrement of a Store and a Release.
func (f *Field[T]) Move(s *Scope, r Ref[T]) {
	s.move(uintptr(objectOf(f)), r.handle(), typemap.KeyOf[T]())
}

// handle is a Ref or a Weak without its type.
type handle struct {
	id   handles.ID
	heap typemap.HeapID
}

func refFrom[T any](r handle) Ref[T] { return Ref[T]{id: r.id, heap: r.heap} }

func (r Ref[T]) handle() handle { return handle{r.id, r.heap} }

const releasedMessage = "rcheap: use of a Ref or Weak that was already released; a copy is the same reference, so Clone it for a second owner"

func (s *Scope) retain(o rcatomic.Object, key typemap.Key) handle {
	m := s.open("retain")
	if o == 0 {
		return handle{}
	}
	m.heap.gates.awaitRestart()
	more := uint32(1)
	if m.check(o, key)&rcatomic.Young != 0 {
		m.publish(o)
		more = 0
	}
	r := m.newRef(o, more)
	m.noteBorrow(r)
	return r
}

// newRef makes a Ref, whose count the caller has or else asks for with more. Its
// hold tells the collector that it need not trace the object.
func (m *mutator) newRef(o rcatomic.Object, more uint32) handle {
	var state handles.State
	if o.Header().Hold(more) {
		state |= handles.Holding
	}
	if o.Header().Load()&rcatomic.Static == 0 {
		m.counts[countOps].Add(uint64(more))
	}
	m.counts[refsMade].Add(1)
	h := m.heap
	r := handle{h.handles.Add(&m.handleCache, o, state), typemap.HeapID(h.id)}
	if h.debug != nil {
		h.debug.noteRef(r)
	}
	return r
}

// get returns the object of a Ref, and notes that this scope has borrowed it.
func (s *Scope) get(r handle) (rcatomic.Object, handles.State) {
	m := s.open("use a Ref")
	if r.heap != typemap.HeapID(m.heap.id) {
		if r.heap == 0 {
			return 0, 0
		}
		panic("rcheap: cannot use a Ref of another heap, or of a closed one; use it in a scope of the heap that made it")
	}
	o, state := m.heap.handles.Get(r.id)
	if o == 0 {
		panic(releasedMessage)
	}
	m.noteBorrow(r)
	return o, state
}

// claim returns a mutator of the handle's heap, or nil if there is no such heap.
func (r handle) claim() *mutator {
	h, ok := heaps.Load(uint32(r.heap))
	if !ok {
		return nil
	}
	h.gates.awaitRestart()
	return h.claim()
}

type derivation int

const (
	cloning derivation = iota
	downgrading
	upgrading
)

// derive makes another handle for the same object. It takes no pin, which would
// hold up other releases as an open scope does: r keeps the object in place, and
// a release of r at the same moment waits.
func (r handle) derive(how derivation) (derived handle) {
	m := r.claim()
	if m == nil {
		return handle{}
	}
	defer m.leave(false)
	h := m.heap
	o, state := h.handles.Use(r.id)
	if o == 0 {
		panic(releasedMessage)
	}
	defer h.handles.Done(r.id)
	switch {
	case how == downgrading:
		h.weakInc(o)
		m.counts[weaksMade].Add(1)
		return handle{h.handles.Add(&m.handleCache, o, handles.Weak), r.heap}
	case state&handles.Weak == 0:
		return m.newRef(o, 1)
	case m.upgrade(o):
		return m.newRef(o, 0)
	}
	return handle{}
}

func (r handle) release() {
	m := r.claim()
	if m == nil {
		return
	}
	o, kind := m.removeHandle(r)
	if o != 0 {
		m.logDecrement(o, kind)
	}
	m.leave(false)
	if o == 0 {
		panic("rcheap: second Release of a Ref or Weak that was already released; a copy is the same reference, so Clone it for a second owner")
	}
}

// removeHandle ends a handle and returns what it owned, or zero if it had ended.
func (m *mutator) removeHandle(r handle) (rcatomic.Object, decrementKind) {
	h := m.heap
	o, state := h.handles.Remove(&m.handleCache, r.id)
	switch {
	case o == 0:
		return 0, 0
	case state&handles.Weak != 0:
		m.counts[weaksReleased].Add(1)
		return o, weakCount
	}
	m.counts[refsReleased].Add(1)
	if h.debug != nil {
		h.debug.forgetRef(r)
	}
	if state&handles.Holding != 0 {
		return o, countAndHold
	}
	return o, strongCount
}

func (s *Scope) move(address uintptr, r handle, key typemap.Key) {
	m := s.open("store")
	young := m.ownerLevel(address) != nil
	o, _ := s.get(r)
	if o == 0 {
		s.swap(address, 0, key)
		return
	}
	removed, kind := m.removeHandle(r)
	if removed == 0 {
		panic(releasedMessage)
	}
	if young || kind != countAndHold {
		m.logDecrement(o, kind)
		s.swap(address, o, key)
		return
	}
	// Scopes that borrowed the object through the Ref lose its count now, and
	// the field's owner may die before they end. The hold covers them.
	m.logDecrement(o, holdOnly)
	m.heap.gates.awaitRestart()
	if old := slotAt(address).Swap(o); old != 0 {
		m.logDecrement(old, strongCount)
	}
}
