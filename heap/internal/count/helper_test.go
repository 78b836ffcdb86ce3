package count

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// The offsets of a node's slots, and its size.
const left, right, peer, nodeSize = fixture.Left, fixture.Right, fixture.Peer, fixture.NodeSize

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
	return join(t, &Domain{Clock: epoch.NewClock(1), Hub: 64}, fixture.NewArena(t))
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
