package young

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

type node struct {
	Left, Right fixture.Field[node]
	Peer        fixture.WeakField[node]
}

// The offsets of a node's slots, and its size.
const left, right, peer, nodeSize = fixture.Left, fixture.Right, fixture.Peer, fixture.NodeSize

// scope is the least that a Nursery needs around it.
type scope struct {
	Nursery
	t         *testing.T
	cells     arena.Cache
	totals    tally.Counters
	lastStamp rcatomic.Word
	discarded []rcatomic.Object
}

func (s *scope) Discard(o rcatomic.Object) { s.discarded = append(s.discarded, o) }

func newScope(t *testing.T) *scope {
	s := &scope{t: t, lastStamp: rcatomic.Young}
	s.cells.Init(fixture.NewArena(t))
	s.Init(&s.cells, &s.totals, s, false)
	s.open()
	return s
}

func (s *scope) open() {
	s.lastStamp++
	s.Open(s.lastStamp)
}

func (s *scope) nested(do func()) {
	s.Nest()
	s.open()
	do()
	s.Close()
	s.Unnest()
}

func (s *scope) allocate(kind rcatomic.Kind) rcatomic.Object {
	return s.allocateIn(arena.ClassOf(nodeSize+rcatomic.FieldsOffset), kind)
}

func (s *scope) allocateIn(class arena.Class, kind rcatomic.Kind) rcatomic.Object {
	b := s.cells.Bin(class)
	if b.Next == b.End {
		s.CloseRun(class)
		require.NoError(s.t, s.cells.Refill(class))
	}
	o := cell.Object(b.Next)
	b.Next, s.Touched = b.Next+class.Size(), s.Touched|1<<class
	clear(arena.Bytes(uintptr(o), nodeSize))
	o.Format(s.Stamp, kind|rcatomic.Kind(class))
	return o
}

// node returns a young one with a left child, or none for zero.
func (s *scope) node(child rcatomic.Object) rcatomic.Object {
	o := s.allocate(fixture.KindOf[node](s.t))
	o.Slot(left).Swap(child)
	return o
}

func (s *scope) publish(o rcatomic.Object) rcatomic.Object {
	s.Count(o)
	s.Publish()
	return o
}

func (s *scope) total(what tally.Counter) int { return int(s.totals[what].Load()) }
