package heap

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// youngRun is a run of cells that a level allocated or adopted. Logging runs
// instead of objects makes the end of a scope cost almost nothing.
type youngRun struct {
	arena.Run
	class arena.Class
}

func (r youngRun) cellSize() uintptr {
	if r.class == arena.Large {
		return r.End - r.Start
	}
	return r.class.Size()
}

func (l *level) log(r youngRun, objects uintptr) {
	l.young += objects
	if n := len(l.runs); n > 0 && r.class != arena.Large && l.runs[n-1].class == r.class && l.runs[n-1].End == r.Start {
		l.runs[n-1].End = r.End
		return
	}
	l.runs = append(l.runs, r)
}

// forget notes that some of the level's objects have left it.
func (l *level) forget(objects uintptr) {
	if l.young -= objects; l.young == 0 {
		l.runs, l.mixed = l.runs[:0], false
	} else {
		l.mixed = true
	}
}

// closeRuns moves what the bins have allocated into the innermost level's log.
func (m *mutator) closeRuns() {
	m.top.scope.shortcuts = shortcuts{}
	for ; m.touched != 0; m.touched &= m.touched - 1 {
		m.closeRun(arena.Class(bits.TrailingZeros64(m.touched)))
	}
}

// closeRunsLess is closeRuns when some objects of the innermost level have been
// published. Often they are all that it has, in one run, and nothing is logged.
func (m *mutator) closeRunsLess(published uintptr) {
	class := arena.Class(bits.TrailingZeros64(m.touched)) % arena.Classes
	b := &m.cache.Bins[class]
	if size := b.Next - b.Start; m.touched&(m.touched-1) == 0 && m.top.young == 0 && size == published*class.Size() {
		m.counts.note(allocated, published, size)
		b.Start, m.touched, m.top.scope.shortcuts = b.Next, 0, shortcuts{}
		return
	}
	m.closeRuns()
	m.top.forget(published)
}

func (m *mutator) closeRun(class arena.Class) {
	b := &m.cache.Bins[class%arena.Classes]
	if size := b.Next - b.Start; size != 0 {
		objects := class.Cells(size)
		m.counts.note(allocated, objects, size)
		m.top.log(youngRun{arena.Run{Start: b.Start, End: b.Next}, class}, objects)
		b.Start = b.Next
	}
}

// levelOf returns the open level whose stamp a young header is, or nil.
func (m *mutator) levelOf(w rcatomic.Word) *level {
	if w == m.stamp {
		return m.top
	}
	open := m.levels[:m.top.depth]
	if i := sort.Search(len(open), func(i int) bool { return open[i].stamp >= w }); i < len(open) && open[i].stamp == w {
		return open[i]
	}
	return nil
}

// freeYoung frees the objects that are still at a level that has ended.
func (m *mutator) freeYoung(l *level) {
	m.clearWatched(l)
	if l.mixed || m.heap.debug != nil {
		m.freeYoungOneByOne(l)
	} else {
		var size uintptr
		for _, r := range slices.Backward(l.runs) {
			size += r.End - r.Start
			m.cache.Rewind(r.class, r.Run)
		}
		m.counts.note(freedByScope, l.young, size)
	}
	l.runs, l.young = emptied(l.runs), 0
}

func (m *mutator) freeYoungOneByOne(l *level) {
	m.owning = true
	for _, r := range l.runs {
		size := r.cellSize()
		for cell := r.Start; cell < r.End; cell += size {
			// A cell with another header is at an enclosing level or published,
			// and then this scope's pin keeps it from being reused.
			if o := objectIn(cell); o.Header().Load() == l.stamp {
				m.noteDeath(o, freedByScope)
				m.free(o)
			}
		}
	}
	m.owning = false
}

// adopt moves a young object, and the deeper young objects that it reaches, out
// to an enclosing level. It keeps the rule that no young object has a strong
// reference to one that dies sooner.
func (m *mutator) adopt(root rcatomic.Object, to *level) {
	if w := root.Header().Load(); w <= to.stamp || m.levelOf(w) == nil {
		return
	}
	m.closeRuns()
	var bad fault
	m.restamp(root, to)
	for work := append(m.publication.work, unvisited{object: root}); len(work) > 0; {
		o := work[len(work)-1].object
		work = work[:len(work)-1]
		t := typemap.Of(o.Kind())
		for slot := range o.Slots(t.Strong) {
			child := rcatomic.Object(*slot)
			if child == 0 {
				continue
			}
			if w, problem := m.inspect(child); problem != noProblem {
				bad, *slot = fault{problem, t}, 0
			} else if w > to.stamp {
				m.restamp(child, to)
				work = append(work, unvisited{object: child})
			}
		}
		for slot := range o.Slots(t.Weak) {
			m.watch(slot, to)
		}
		m.publication.work = emptied(work)
	}
	bad.raise()
}

func (m *mutator) restamp(o rcatomic.Object, to *level) {
	m.levelOf(o.Header().Load()).forget(1)
	o.Header().Init(to.stamp)
	to.log(youngRun{runOf(o), classOf(o.Kind())}, 1)
	to.mixed = to.mixed || o.Kind()&kindHooked != 0
}

// watch arranges for a weak slot of a young object at level owner to be cleared
// if its target dies first.
func (m *mutator) watch(slot *rcatomic.Slot, owner *level) {
	target := slot.Load()
	if target == 0 {
		return
	}
	if w := target.Header().Load(); w > owner.stamp {
		if l := m.levelOf(w); l != nil {
			l.watched = append(l.watched, slot)
		}
	}
}

func (m *mutator) clearWatched(l *level) {
	for _, slot := range l.watched {
		owner, _ := arena.Find(slotAddress(slot))
		w := objectIn(owner).Header().Load()
		if w&rcatomic.Young == 0 {
			continue // published, and its target with it
		}
		if target := slot.Load(); target != 0 && target.Header().Load() == l.stamp {
			*slot = 0
		} else {
			m.watch(slot, m.levelOf(w))
		}
	}
	l.watched = emptied(l.watched)
}

// keptLen is the longest list whose memory a mutator keeps for the next use.
const keptLen = 1 << 16

// emptied returns s with no items, and without its memory if a burst made it
// large.
func emptied[T any](s []T) []T {
	if cap(s) > keptLen {
		return nil
	}
	return s[:0]
}
