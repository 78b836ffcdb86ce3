package major

import (
	"sync/atomic"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/blame"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// members are those of one span. Membership is of a cell, whatever it holds: an object
// that dies after the announcement is rescued first.
type members struct {
	page  arena.Page
	size  uintptr
	edges []atomic.Uint32 // by cell: member, and the edges counted in this round
}

const (
	member = 1 << 31
	// maxEdges keeps a count away from that bit. One that stops there rescues its object.
	maxEdges = 1 << 30
)

// entry returns the word of the member whose object is at an address, or nil.
func (c *Collection) entry(address uintptr) *atomic.Uint32 {
	page := arena.PageOf(address)
	if page.Span() >= len(c.members) {
		return nil
	}
	m := c.members[page.Span()].Load()
	if m == nil || !m.page.Same(page) {
		return nil
	}
	index := page.Index(address)
	if index >= uintptr(len(m.edges)) || address != uintptr(cell.Object(page.Base()+index*m.size)) || m.edges[index].Load()&member == 0 {
		return nil
	}
	return &m.edges[index]
}

// Member reports whether the collection may condemn o, or has.
func (c *Collection) Member(o rcatomic.Object) bool { return c.entry(uintptr(o)) != nil }

// Touch comes before each strong decrement on o, and before another collector frees it.
func (c *Collection) Touch(o rcatomic.Object) { c.Spares(o) }

// Spares rescues o, unless it is condemned. An upgrade calls it after raising the count.
func (c *Collection) Spares(o rcatomic.Object) bool {
	if !c.Member(o) {
		return true
	}
	// Under the lock, so that the verdict sees every rescue that anyone has seen.
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.phase.Load() >= unlinking {
		return !c.Member(o)
	}
	if c.expel(uintptr(o)) {
		c.rescued.push(o)
	}
	return true
}

// expel reports whether it has ended a membership.
func (c *Collection) expel(address uintptr) bool {
	e := c.entry(address)
	return e != nil && e.Swap(0)&member != 0
}

func (w *Worker) count(address uintptr) {
	if e := w.entry(address); e != nil && e.Load() < member+maxEdges {
		e.Add(1)
	}
}

// visitMembers does the phase's work on each member of a span.
func (w *Worker) visitMembers(m *members, span int) {
	page, ok := w.arena.Span(span)
	gone := !ok || !m.page.Same(page)
	w.budget -= len(m.edges) / 32
	condemned := 0
	for i := range m.edges {
		e := &m.edges[i]
		if e.Load()&member == 0 {
			continue
		}
		start := m.page.Base() + uintptr(i)*m.size
		o := cell.Object(start)
		switch w.budget--; w.phase {
		case counting:
			if gone || !cell.Peek(start).Alive() {
				w.rescue(e, o)
			} else {
				w.follow(o)
			}
		case checking:
			if edges := e.And(member) &^ member; gone || edges >= maxEdges || !w.explained(start, edges) {
				w.rescue(e, o)
			}
		case unlinking:
			if header := o.Header().Load(); header.Watched() || header&rcatomic.Buffered != 0 {
				cycle.Bury(o)
			}
			condemned++
			w.follow(o)
		default:
			if w.freed++; o.Header().Load()&rcatomic.Dead != 0 {
				w.out.Buried = append(w.out.Buried, o)
			} else {
				w.out.Dead = append(w.out.Dead, o)
			}
		}
	}
	if condemned != 0 && w.Blame != nil { // no member is freed before this slice has ended
		w.Blame.Members(blame.Span{First: cell.Object(m.page.Base()), Stride: m.size, Cells: len(m.edges), Condemned: condemned}, w.Member)
	}
}

func (w *Worker) rescue(e *atomic.Uint32, o rcatomic.Object) {
	e.Store(0)
	w.lost = append(w.lost, o)
}

// explained reports whether the edges from members are all that keeps an object.
func (w *Worker) explained(start uintptr, edges uint32) bool {
	const outside = rcatomic.Held | rcatomic.Static | rcatomic.Tried | rcatomic.Suspect | rcatomic.Moved
	header := cell.Peek(start)
	if !header.Alive() {
		return false
	}
	_, stamp := cell.PeekMeta(start)
	if w.clock.Recent(stamp, w.horizon) {
		w.Unsettled = true
		return false
	}
	// An upgrader that has ended may have added objects that are no members, and it leaves no decrement.
	w.Unsettled = w.Unsettled || w.clock.Recent(stamp, w.began)
	return header.Strong() == edges && header&outside == 0
}

// unlink lists the references of one element of a condemned object.
func (w *Worker) unlink(element uintptr, t *typemap.Type) {
	for _, offset := range t.Strong {
		if child := cell.Slot(element + uintptr(offset)).Load(); child != 0 && !w.Member(child) {
			w.out.Strong = append(w.out.Strong, child)
		}
	}
	for _, offset := range t.Weak {
		if child := cell.Slot(element + uintptr(offset)).Load(); child != 0 {
			w.out.Weak = append(w.out.Weak, child)
		}
	}
}
