package audit

import (
	"iter"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/rcatomic"
)

// Books is what a heap at rest says about itself.
type Books struct {
	LiveObjects, LiveBytes uint64
	Buffered               int
	// Stock is the bytes of the cells in caches and in quarantine.
	Stock uint64
	// Outside yields what handles, waiting decrements and credits own.
	Outside iter.Seq[count.Decrement]
}

// Recount checks every count in a heap that is at rest. It borrows each object's mark to
// count in, and puts it back.
func (a *Audit) Recount(b Books) {
	objects, marks := a.census(b)
	a.weak = map[rcatomic.Object]uint64{}
	for _, o := range objects {
		if o.Header().Load().Alive() {
			followSlots(o, a.countEdge, a.countWeak)
		}
	}
	for d := range b.Outside {
		switch o := d &^ count.KindMask; d & count.KindMask {
		case count.Weak:
			a.countWeak(o, 0)
		case count.CountAndHold:
			a.countEdge(o, 0)
			fallthrough
		default:
			a.countEdge(o, 0)
		}
	}
	for i, o := range objects {
		a.compareCounts(o)
		*o.Mark() = marks[i]
	}
}

// census lists the shared objects, clears their marks, and checks them against the books and
// the allocator.
func (a *Audit) census(b Books) (objects []rcatomic.Object, marks []uint32) {
	var live, liveBytes uint64
	bytes, buffered := b.Stock, 0
	a.Arena.Walk(func(start, size uintptr) {
		o := cell.Object(start)
		w := o.Header().Load()
		if w == 0 || w&rcatomic.Young != 0 {
			return // a free cell
		}
		if w&(rcatomic.Tried|rcatomic.Suspect) != 0 {
			a.report("%s still has the collector's marks", describe(o))
		}
		objects, marks = append(objects, o), append(marks, *o.Mark())
		*o.Mark() = 0
		if bytes += uint64(size); w.Alive() {
			live, liveBytes = live+1, liveBytes+uint64(size)
		}
		if w&rcatomic.Buffered != 0 {
			buffered++
		}
	})
	if b.LiveObjects != live || b.LiveBytes != liveBytes {
		a.report("%d objects of %d bytes are alive, but Stats has %d of %d", live, liveBytes, b.LiveObjects, b.LiveBytes)
	}
	if b.Buffered != buffered {
		a.report("%d objects are flagged as buffered, but the root buffers have %d", buffered, b.Buffered)
	}
	if used := a.Arena.Used(); used != bytes {
		a.report("the allocator has handed out %d bytes, but objects and caches hold %d", used, bytes)
	}
	return objects, marks
}

func (a *Audit) countEdge(o, from rcatomic.Object) {
	if !a.counted(o, from) {
		return
	}
	if from != 0 && o.Header().Load()&rcatomic.Moved != 0 {
		a.report("%s has given its elements away, but %s still has it", describe(o), describe(from))
	}
	if *o.Mark()++; !o.Header().Load().Alive() {
		a.report("%s is dead, but a strong reference leads to it", describe(o))
	}
}

func (a *Audit) countWeak(o, from rcatomic.Object) {
	if a.counted(o, from) {
		a.weak[o]++
	}
}

func (a *Audit) compareCounts(o rcatomic.Object) {
	w := o.Header().Load()
	if w.Immortal() {
		return
	}
	if found := uint64(*o.Mark()); found != strongUnits(w) {
		a.report("%s has %d strong references and holds, but its header has %d", describe(o), found, strongUnits(w))
	}
	weak := a.weak[o]
	if w.Strong() != 0 {
		weak++
	}
	if weak != o.Header().WeakCount() {
		a.report("%s should have a weak count of %d, but has %d", describe(o), weak, o.Header().WeakCount())
	}
	if w.Unused() {
		a.report("nothing holds the memory of %s, but it was not freed", describe(o))
	}
}
