// Package handles is the table behind Ref and Weak. A handle is an index and a
// generation, so one that was released is told from its entry's next user.
package handles

import (
	"iter"
	"math"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// ID names a handle.
type ID struct {
	Index, Generation uint32
	// Guess is the object's distance from the table's origin in words, if that fits.
	// With it the processor can fetch the object while it waits for the entry.
	Guess int32
}

// State is what a handle records beside its object.
type State uint32

const (
	inUse State = 1 << iota
	// Weak says that the handle owns a weak count rather than a strong one.
	Weak
	// Holding says that it also owns a hold; see rcatomic.Header.Hold.
	Holding
	// Passed says that someone other than its maker may have used it.
	Passed
	oneMaker // the bits from here on name the maker
)

// MadeBy returns the State that names the user with a number as a handle's maker.
func MadeBy(number int) State {
	if number > math.MaxUint32/int(oneMaker) {
		return Passed
	}
	return State(number) * oneMaker
}

// Only reports whether a handle has the maker that MadeBy gave, and has not been Passed.
func (s State) Only(maker State) bool { return s&Passed == 0 && s&^(Passed-1) == maker }

type entry struct {
	state  relaxed.Word // the generation, then the State
	object relaxed.Word
}

const (
	chunkLen = 1024
	// batch is how many free entries move between a Cache and the Table.
	batch = 32
)

type chunk [chunkLen]entry

// noChunk stands for a chunk that was given back. No handle has generation zero.
var noChunk chunk

// Table holds the handles of one heap. The zero value is empty.
type Table struct {
	chunks atomic.Pointer[[]atomic.Pointer[chunk]]
	origin rcatomic.Object // set before the first handle is made

	Mutex tally.Mutex
	stock
}

// Cache is one mutator's stock of free entries.
type Cache struct{ free []uint32 }

func (t *Table) entry(index uint32) *entry {
	return &(*t.chunks.Load())[index/chunkLen].Load()[index%chunkLen]
}

// Add makes a handle.
func (t *Table) Add(c *Cache, o rcatomic.Object, s State) ID {
	if len(c.free) == 0 {
		t.refill(c, o)
	}
	index := c.free[len(c.free)-1]
	c.free = c.free[:len(c.free)-1]
	e := t.entry(index)
	word := e.state.Load()
	e.object.Release(uint64(o))
	e.state.Release(word | uint64(s|inUse))
	return ID{index, uint32(word >> 32), int32((o - t.origin) >> 3)}
}

// Get returns a handle's object and state, or zero if the handle was released.
func (t *Table) Get(id ID) (rcatomic.Object, State) {
	e := t.entry(id.Index)
	// The caller got id after the Add that wrote the object, and a later Add would
	// have followed a change of generation.
	o := e.object.Load()
	if word := e.state.Load(); uint32(word>>32) == id.Generation {
		return rcatomic.Object(o), State(word)
	}
	return 0, 0
}

// Pass sets Passed, unless the handle was released.
func (t *Table) Pass(id ID) {
	for e := t.entry(id.Index); ; {
		if word := e.state.Load(); uint32(word>>32) != id.Generation || e.state.CompareAndSwap(word, word|uint64(Passed)) {
			return
		}
	}
}

// Guess returns where a handle's object probably is. A caller that goes on with the
// guess, once Get has confirmed it, does not wait for the table.
func (t *Table) Guess(id ID) rcatomic.Object { return t.origin + rcatomic.Object(int64(id.Guess)<<3) }

// Remove releases a handle and returns what it held, or zero if it was released
// before. Of several concurrent calls one succeeds.
func (t *Table) Remove(c *Cache, id ID) (rcatomic.Object, State) {
	e := t.entry(id.Index)
	word := e.state.Load()
	for uint32(word>>32) == id.Generation && !e.state.CompareAndSwap(word, uint64(id.Generation+1)<<32) {
		word = e.state.Load()
	}
	if uint32(word>>32) != id.Generation {
		return 0, 0
	}
	o := rcatomic.Object(e.object.Load())
	// An entry is retired before its generation could wrap.
	if id.Generation+1 < math.MaxUint32 {
		if c.free = append(c.free, id.Index); len(c.free) >= 4*batch {
			t.takeBack(c, 2*batch)
		}
	}
	return o, State(word)
}

// Handle describes a handle that is in use.
type Handle struct {
	ID     ID
	Object rcatomic.Object
	State  State
}

// Parts returns the number of parts that the table has now.
func (t *Table) Parts() int {
	t.Mutex.Lock()
	defer t.Mutex.Unlock()
	return t.parts
}

// Part yields the handles in use in one part. It may run beside any other call.
func (t *Table) Part(part int) iter.Seq[Handle] {
	return func(yield func(Handle) bool) {
		chunk := (*t.chunks.Load())[part].Load()
		for i := 0; i < chunkLen && chunk != &noChunk; i++ {
			e := &chunk[i]
			word := e.state.Load()
			o := rcatomic.Object(e.object.Load())
			if State(word)&inUse == 0 || e.state.Load()>>32 != word>>32 {
				continue
			}
			id := ID{uint32(part*chunkLen + i), uint32(word >> 32), int32((o - t.origin) >> 3)}
			if !yield(Handle{id, o, State(word)}) {
				return
			}
		}
	}
}

// All yields the handles in use, likewise.
func (t *Table) All() iter.Seq[Handle] {
	return func(yield func(Handle) bool) {
		for part := range t.Parts() {
			for h := range t.Part(part) {
				if !yield(h) {
					return
				}
			}
		}
	}
}
