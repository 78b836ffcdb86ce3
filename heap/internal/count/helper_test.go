package count

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// These have the shapes of package heap's types. Only reflection reads their fields.
type (
	field[T any] struct {
		_    [0]*T
		Slot typemap.Strong
	}
	weakField[T any] struct {
		_    [0]*T
		Slot typemap.Weak
	}
	node struct {
		Left, Right field[node]
		Peer        weakField[node]
	}
)

// The offsets of a node's slots, and its size.
const left, right, peer, nodeSize = 0, 8, 16, 24

func kindOf[T any](t *testing.T) rcatomic.Kind {
	typ, err := typemap.For(typemap.KeyOf[T]())
	require.NoError(t, err)
	return typ.Kind
}

func newArena(t *testing.T) *arena.Arena {
	a, err := arena.New(1, osmem.Default, 0, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

// allocate returns a zeroed object with one count, which is the caller's.
func allocate(t *testing.T, c *arena.Cache, kind rcatomic.Kind, size uintptr) rcatomic.Object {
	class := arena.ClassOf(size + rcatomic.FieldsOffset)
	b := c.Bin(class)
	if b.Next == b.End {
		require.NoError(t, c.Refill(class))
	}
	o := cell.Object(b.Next)
	b.Start, b.Next = b.Next+class.Size(), b.Next+class.Size()
	clear(arena.Bytes(uintptr(o), size))
	o.Format(rcatomic.Unique, kind|rcatomic.Kind(class))
	return o
}

// mutator is the least that a Counter needs around it.
type mutator struct {
	Counter
	t      *testing.T
	shared *Domain
	seat   epoch.Pin
	cells  arena.Cache
	totals tally.Counters
	hooked []rcatomic.Object
}

func (m *mutator) Queue(o rcatomic.Object) { m.hooked = append(m.hooked, o) }

func join(t *testing.T, d *Domain, a *arena.Arena) *mutator {
	m := &mutator{t: t, shared: d}
	d.Clock.Join(&m.seat)
	m.cells.Init(a)
	m.Init(d, &m.seat, &m.cells, &m.totals, m)
	return m
}

func newMutator(t *testing.T) *mutator {
	return join(t, &Domain{Clock: epoch.NewClock(1), Hub: 64}, newArena(t))
}

func (m *mutator) another() *mutator { return join(m.t, m.shared, m.cells.Arena()) }

func (m *mutator) open() { require.True(m.t, m.seat.Claim(m.shared.Clock, epoch.Scope)) }

func (m *mutator) close() {
	m.CloseLedger()
	m.seat.Release()
}

func (m *mutator) store(owner rcatomic.Object, offset uintptr, o rcatomic.Object) {
	if o != 0 {
		m.Raise(o, o.Header().Load())
	}
	if old := owner.Slot(offset).Swap(o); old != 0 {
		m.Lower(old)
	}
}

// apply applies decrements whose grace period has ended.
func (m *mutator) apply(due ...rcatomic.Object) {
	m.shared.Clock.Advance()
	m.Enter()
	m.Horizon = m.shared.Clock.Horizon()
	m.Apply(due, math.MaxInt)
	m.Leave()
	m.seat.Release()
}

// applyLog takes it that the grace period of the Log has ended.
func (m *mutator) applyLog() {
	due := m.Log
	m.Log = nil
	m.apply(due...)
}

func alive(o rcatomic.Object) bool { return o.Header().Load().Alive() }
