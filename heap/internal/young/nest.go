package young

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Deeper reports whether a header is that of a young object which dies before a level.
func (n *Nursery) Deeper(w rcatomic.Word, than *Level) bool {
	return w > than.Stamp && n.LevelOf(w) != nil
}

// Adopt moves an object that is Deeper, and the deeper young objects that it reaches,
// out to an enclosing level.
func (n *Nursery) Adopt(root rcatomic.Object, to *Level) (bad Fault) {
	n.CloseRuns()
	n.restamp(root, to)
	work := append(n.work, root)
	for len(work) > 0 {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		t := typemap.Of(o.Kind())
		for slot := range o.Slots(t.Strong) {
			child := rcatomic.Object(*slot)
			if child == 0 {
				continue
			}
			if w, problem := n.Inspect(child); problem != cell.Good {
				bad, *slot = Fault{problem, t}, 0
			} else if w > to.Stamp {
				n.restamp(child, to)
				work = append(work, child)
			}
		}
		for at, count := o.Elements(&t.Layout); count > 0 && len(t.Weak) > 0; at, count = at+t.Size, count-1 {
			for _, offset := range t.Weak {
				n.Watch(uintptr(o)+at+uintptr(offset), to)
			}
		}
	}
	n.work = cell.Emptied(work)
	return bad
}

func (n *Nursery) restamp(o rcatomic.Object, to *Level) {
	n.LevelOf(o.Header().Load()).forget(1)
	o.Header().Init(to.Stamp)
	to.log(run{cell.Run(n.cache.Arena(), o), cell.ClassOf(o.Kind())}, 1)
	to.mixed = to.mixed || o.Kind()&cell.Hooked != 0
}

// Watch arranges for a weak slot of a young object at level owner to be cleared if its
// target dies first.
func (n *Nursery) Watch(slot uintptr, owner *Level) {
	if target := cell.Slot(slot).Load(); target != 0 {
		if w := target.Header().Load(); n.Deeper(w, owner) {
			l := n.LevelOf(w)
			l.watched = append(l.watched, slot)
		}
	}
}

func (n *Nursery) clearWatched(l *Level) {
	for _, slot := range l.watched {
		w := cell.Object(arena.PageOf(slot).Cell(slot)).Header().Load()
		if w&rcatomic.Young == 0 {
			continue // published, and its target with it
		}
		if target := cell.Slot(slot).Load(); target != 0 && target.Header().Load() == l.Stamp {
			*cell.Slot(slot) = 0
		} else {
			n.Watch(slot, n.LevelOf(w))
		}
	}
	l.watched = cell.Emptied(l.watched)
}

// MaxSearched bounds the search for uncounted references.
const MaxSearched = 512

// References counts the references to o from young objects. It returns MaxSearched if
// there are too many of those to search.
func (n *Nursery) References(o rcatomic.Object) (found int) {
	n.CloseRuns()
	searched := 0
	for _, l := range n.levels[:n.Top.depth+1] {
		for _, r := range l.runs {
			for start := r.Start; start < r.End; start += r.cellSize() {
				young := cell.Object(start)
				if searched++; searched > MaxSearched {
					return MaxSearched
				}
				if young.Header().Load() != l.Stamp {
					continue
				}
				t := typemap.Of(young.Kind())
				for _, offsets := range [...][]uint32{t.Strong, t.Weak} {
					for slot := range young.Slots(offsets) {
						if searched++; searched > MaxSearched {
							return MaxSearched
						}
						if slot.Load() == o {
							found++
						}
					}
				}
			}
		}
	}
	return found
}
