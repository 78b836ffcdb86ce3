// Package handles is the table behind Ref and Weak. A handle is an index and a
// generation, so one that was released is told from its entry's next user.
package handles

import (
	"iter"
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/rcatomic"
)

// ID names a handle.
type ID struct{ Index, Generation uint32 }

// State is what a handle records beside its object.
type State uint32

const (
	inUse State = 1 << iota
	// Weak says that the handle owns a weak count rather than a strong one.
	Weak
	// Holding says that it also owns a hold; see rcatomic.Header.Hold.
	Holding

	// The rest of the low half of an entry's state counts the calls of Use that
	// are not Done.
	oneUser  = 1 << iota
	flagMask = oneUser - 1
	userMask = math.MaxUint32 &^ flagMask
)

type entry struct {
	state  atomic.Uint64 // the generation, the users and the State
	object relaxed.Word
}

const (
	chunkLen = 1024
	// batch is how many free entries move between a Cache and the Table.
	batch = 64
)

// Table holds the handles of one heap. The zero value is empty.
type Table struct {
	chunks atomic.Pointer[[]*[chunkLen]entry]

	mu   sync.Mutex
	free []uint32
	made uint64
}

// Cache is one mutator's stock of free entries.
type Cache struct{ free []uint32 }

func (t *Table) entry(index uint32) *entry {
	return &(*t.chunks.Load())[index/chunkLen][index%chunkLen]
}

// Add makes a handle.
func (t *Table) Add(c *Cache, o rcatomic.Object, s State) ID {
	if len(c.free) == 0 {
		t.refill(c)
	}
	index := c.free[len(c.free)-1]
	c.free = c.free[:len(c.free)-1]
	e := t.entry(index)
	word := e.state.Load()
	e.object.Store(uint64(o))
	e.state.Store(word | uint64(s|inUse))
	return ID{index, uint32(word >> 32)}
}

// Get returns a handle's object and state, or zero if the handle was released.
func (t *Table) Get(id ID) (rcatomic.Object, State) {
	e := t.entry(id.Index)
	// The caller got id after the Add that wrote the object, and a later Add would
	// have followed a change of generation.
	o := e.object.Load()
	if word := e.state.Load(); uint32(word>>32) == id.Generation {
		return rcatomic.Object(o), State(word & flagMask)
	}
	return 0, 0
}

// Use is Get for a caller that nothing else protects from a Remove on another
// goroutine. If it gives an object, Remove does not return before Done.
func (t *Table) Use(id ID) (rcatomic.Object, State) {
	e := t.entry(id.Index)
	for {
		word := e.state.Load()
		if uint32(word>>32) != id.Generation {
			return 0, 0
		}
		if e.state.CompareAndSwap(word, word+oneUser) {
			return rcatomic.Object(e.object.Load()), State(word & flagMask)
		}
	}
}

// Done ends a Use.
func (t *Table) Done(id ID) { t.entry(id.Index).state.Add(^uint64(oneUser - 1)) }

// Remove releases a handle and returns what it held, or zero if it was released
// before. Of several concurrent calls one succeeds.
func (t *Table) Remove(c *Cache, id ID) (rcatomic.Object, State) {
	e := t.entry(id.Index)
	for {
		word := e.state.Load()
		if uint32(word>>32) != id.Generation {
			return 0, 0
		}
		if !e.state.CompareAndSwap(word, uint64(id.Generation+1)<<32|word&userMask) {
			continue
		}
		for e.state.Load()&userMask != 0 {
			runtime.Gosched()
		}
		o := rcatomic.Object(e.object.Load())
		// An entry is retired before its generation could wrap.
		if id.Generation+1 < math.MaxUint32 {
			if c.free = append(c.free, id.Index); len(c.free) >= 4*batch {
				t.takeBack(c, 2*batch)
			}
		}
		return o, State(word & flagMask)
	}
}

// Flush empties a cache into the table.
func (t *Table) Flush(c *Cache) { t.takeBack(c, 0) }

func (t *Table) takeBack(c *Cache, keep int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.free = append(t.free, c.free[keep:]...)
	c.free = c.free[:keep]
}

func (t *Table) refill(c *Cache) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := len(t.free); n > 0 {
		keep := max(0, n-batch)
		c.free, t.free = append(c.free, t.free[keep:]...), t.free[:keep]
		return
	}
	if t.made > math.MaxUint32 {
		panic("rcheap: more than four billion Refs and Weaks are held; release some")
	}
	if t.made%chunkLen == 0 {
		// Readers of the old slice never look past its length.
		grown := append(t.loadChunks(), new([chunkLen]entry))
		t.chunks.Store(&grown)
	}
	for i := range uint32(batch) {
		c.free = append(c.free, uint32(t.made)+batch-1-i)
	}
	t.made += batch
}

func (t *Table) loadChunks() []*[chunkLen]entry {
	if chunks := t.chunks.Load(); chunks != nil {
		return *chunks
	}
	return nil
}

// Handle describes a handle that is in use.
type Handle struct {
	ID     ID
	Object rcatomic.Object
	State  State
}

// All yields the handles in use. It may run beside any other call.
func (t *Table) All() iter.Seq[Handle] {
	return func(yield func(Handle) bool) {
		for i, chunk := range t.loadChunks() {
			for j := range chunk {
				word := chunk[j].state.Load()
				if State(word)&inUse == 0 {
					continue
				}
				id := ID{uint32(i*chunkLen + j), uint32(word >> 32)}
				if o, s := t.Get(id); o != 0 && !yield(Handle{id, o, s}) {
					return
				}
			}
		}
	}
}
