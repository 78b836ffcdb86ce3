package major

import (
	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// item is an object whose slots are still to be followed, or one of these.
type item = rcatomic.Object

const (
	// partway marks the address of an element, from which an array is to be followed.
	partway item = 1
	// unvisited marks an object that has not been marked yet.
	unvisited item = 2
)

const (
	// ahead is how many objects are fetched while as many others are scanned.
	ahead = 16
	// slotsAtOnce is how much of an array is followed in one go, and slotsPerUnit how
	// much of it costs as much as an object.
	slotsAtOnce  = 512
	slotsPerUnit = 4
)

// Worker is one goroutine's state in a slice. The zero value is ready.
type Worker struct {
	// Traced counts the objects that the last slice visited. Unsettled says that it
	// rescued one that may be garbage, and that nothing else will make a candidate.
	Traced    uint64
	Unsettled bool

	*Collection
	phase      phase
	budget     int
	out        *cycle.Output
	stack      []item
	lost       []item // members that this slice has rescued
	freed      uint64
	reported   cycle.Result
	lastMarked markedPage
}

func (w *Worker) run(from, to int) {
	for part := from; part < to; part++ {
		switch w.phase {
		case marking:
			w.stack = w.roots.AppendPart(w.stack, part)
			for i := range w.stack {
				w.stack[i] |= unvisited
			}
		case enlisting:
			w.enlist(part)
		default:
			if m := w.members[part].Load(); m != nil {
				w.visitMembers(m, part)
			}
		}
	}
	w.drain()
	w.budget -= 1 + (to-from)/16
}

// drain follows items until the budget is spent. Each batch is fetched while the one
// before it is followed.
func (w *Worker) drain() {
	var batches [2][ahead]item
	var current []item
	for turn := 0; ; turn++ {
		n := min(ahead, len(w.stack))
		if w.budget <= 0 {
			n = 0
		}
		next := batches[turn&1][:n]
		if n+len(current) == 0 {
			return
		}
		rest := len(w.stack) - n
		copy(next, w.stack[rest:])
		if w.stack = w.stack[:rest]; n+len(current) > 1 {
			rcatomic.Prefetch(next, 48)
		}
		for _, it := range current {
			if w.phase != marking || !w.markTargets(it) {
				w.follow(it)
			}
		}
		current = next
	}
}

// follow does the phase's work on the slots of an item. Before the verdict its cell
// may hold anything by now.
func (w *Worker) follow(it item) {
	w.budget--
	if it&unvisited != 0 {
		w.mark(uintptr(it &^ unvisited))
		return
	}
	address := uintptr(it &^ partway)
	page := arena.PageOf(address)
	start := page.Cell(address)
	if page.Owner() != w.arena.ID() {
		return
	}
	if header := cell.Peek(start); w.phase != unlinking && (!header.Alive() || header&rcatomic.Moved != 0) {
		return
	}
	kind, _ := cell.PeekMeta(start)
	t := typemap.Of(kind)
	if t == nil {
		return
	}
	at, end := uintptr(cell.Object(start)), start+w.arena.CellSize(page)
	count := uintptr(1)
	if it&partway == 0 && w.phase != unlinking {
		w.Traced++
	}
	if t.Repeated && t.Linked() {
		length := uintptr(arena.Peek(at))
		if at += 8; length <= end-at {
			end = min(end, at+length*t.Size)
		}
		at, count = max(at, address), max(1, slotsAtOnce/uintptr(len(t.Strong)+len(t.Weak)))
		if rest := at + count*t.Size; rest < end {
			w.stack, end = append(w.stack, item(rest)|partway), rest
		}
		w.budget -= int(end-at) / (8 * slotsPerUnit)
	}
	for ; count > 0 && at+t.Size <= end; at, count = at+t.Size, count-1 {
		if w.phase == unlinking {
			w.unlink(at, t)
			continue
		}
		for _, offset := range t.Traced {
			switch child := uintptr(arena.Peek(at + uintptr(offset))); {
			case child == 0:
			case w.phase == marking:
				w.mark(child)
			case w.phase == counting:
				w.count(child)
			case w.expel(child):
				w.stack = append(w.stack, item(child))
			}
		}
	}
}
