package heap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

// freeSwept frees what the collector's steps have found. It needs no lock.
func (m *mutator) freeSwept() {
	out := &m.swept
	for _, o := range out.Unused {
		m.free(o)
	}
	m.freeDead(out.Dead)
	for _, o := range out.Buried {
		m.noteDeath(o, freedByCollector)
		m.heap.poisonDead(o)
		_, w := o.Header().Dec(1, 0)
		if w&rcatomic.Deferred != 0 {
			m.lapsed++
		}
		if w.Strong() == 0 {
			m.dropWeak(o)
		}
	}
	out.Dead, out.Buried, out.Unused = emptied(out.Dead), emptied(out.Buried), emptied(out.Unused)
}

// dropSwept drops the references that the condemned held. The caller holds
// tracer.mu, so the gate is open.
func (m *mutator) dropSwept() {
	out := &m.swept
	if len(out.Strong)+len(out.Weak) == 0 {
		return
	}
	m.cause = freedByCollector
	m.enterGate()
	for rest := out.Strong; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n] == rest[0] && n < maxCredit/2 {
			n++
		}
		m.drop(decrement(rest[0]), uint32(n))
		m.cascade()
		rest = rest[n:]
	}
	for _, o := range out.Weak {
		m.dropWeak(o)
	}
	m.leaveGate()
	m.cause = freedByCount
	out.Strong, out.Weak = emptied(out.Strong), emptied(out.Weak)
}

// freeDead frees condemned objects, as whole runs where they lie together.
func (m *mutator) freeDead(dead []rcatomic.Object) {
	for len(dead) > 0 {
		kind := dead[0].Kind()
		class := classOf(kind)
		if class == arena.Large || kind&kindHooked != 0 || m.heap.debug != nil {
			m.noteDeath(dead[0], freedByCollector)
			m.free(dead[0])
			dead = dead[1:]
			continue
		}
		n, first, second := clearAdjacent(dead, kind, class.Size())
		m.counts.note(freedByCollector, uintptr(n), uintptr(n)*class.Size())
		if m.cache.Free(class, first); second.End != 0 {
			m.cache.Free(class, second)
		}
		dead = dead[n:]
	}
}

// clearAdjacent clears the headers of the leading objects that are of one kind
// and fill one or two runs. It returns how many they are. A quick trial mostly
// lists them in order. A full one reaches a doubly linked structure from both
// ends, so two runs often grow into one.
func clearAdjacent(dead []rcatomic.Object, kind rcatomic.Kind, size uintptr) (n int, first, second arena.Run) {
	start := uintptr(dead[0]) - rcatomic.FieldsOffset
	next := dead[0]
	for ; n < len(dead); n++ {
		if dead[n] != next || next.Kind() != kind {
			break
		}
		next.Header().Init(0)
		next += rcatomic.Object(size)
	}
	end := uintptr(next) - rcatomic.FieldsOffset
	if n > 2 {
		return n, arena.Run{Start: start, End: end}, arena.Run{}
	}
	var otherStart, otherEnd uintptr
	for ; n < len(dead) && dead[n].Kind() == kind; n++ {
		o := dead[n]
		switch cell := uintptr(o) - rcatomic.FieldsOffset; {
		case cell == end:
			end += size
		case cell+size == otherStart:
			otherStart = cell
		case cell+size == start:
			start = cell
		case otherEnd == 0:
			otherStart, otherEnd = cell, cell+size
		default:
			return n, arena.Run{Start: start, End: end}, arena.Run{Start: otherStart, End: otherEnd}
		}
		o.Header().Init(0)
		if end == otherStart {
			return n + 1, arena.Run{Start: start, End: otherEnd}, arena.Run{}
		}
	}
	return n, arena.Run{Start: start, End: end}, arena.Run{Start: otherStart, End: otherEnd}
}
