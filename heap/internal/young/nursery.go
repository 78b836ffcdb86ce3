// Package young keeps the objects that a mutator's open scopes have allocated and not
// yet shared. They have no counts, and their header is the stamp of their scope.
//
// No young object has a strong reference to one of a deeper scope, and no shared object
// points to a young one. So the end of a scope frees its objects without looking at them.
package young

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// Undertaker frees the young objects that need care: all in Debug, and those with hooks.
type Undertaker interface{ Discard(o rcatomic.Object) }

// Nursery is one mutator's young objects. It needs no lock.
type Nursery struct {
	// Stamp is the header of the innermost scope's objects.
	Stamp rcatomic.Word
	// Touched says, by class, which bins may have such objects between Start and Next.
	Touched uint64
	Top     *Level
	Base    Level

	levels     []*Level // by depth; the open ones are those up to Top
	id         uint32
	debug      bool
	cache      *arena.Cache
	counts     *tally.Counters
	undertaker Undertaker

	Publication
	work []rcatomic.Object
}

// Level is what is kept for the scopes at one depth of nesting.
type Level struct {
	// Stamp is the header of the open scope's objects. A deeper level's is greater, and
	// none is used twice.
	Stamp rcatomic.Word
	depth int
	runs  []run
	young uintptr // objects that carry the stamp, less those still in the bins
	// mixed says that the runs cannot be freed whole: some of their objects have left
	// the level, or have hooks.
	mixed bool
	// watched lists the addresses of weak slots in longer-lived young objects that may
	// point to objects of this level.
	watched []uintptr
}

// run is a run of cells that a level allocated or adopted. Logging runs instead of
// objects makes the end of a scope cost almost nothing.
type run struct {
	arena.Run
	class arena.Class
}

func (r run) cellSize() uintptr {
	if r.class == arena.Large {
		return r.Size()
	}
	return r.class.Size()
}

// Init ties the Nursery to the rest of its mutator.
func (n *Nursery) Init(cache *arena.Cache, counts *tally.Counters, undertaker Undertaker, debug bool) {
	n.levels, n.Top = []*Level{&n.Base}, &n.Base
	n.unique, n.freshUnique, n.oneWeak = rcatomic.Unique, fresh|rcatomic.Unique, oneWeak
	n.id, n.cache, n.counts, n.undertaker, n.debug = cache.Arena().ID(), cache, counts, undertaker, debug
}

// Open gives the top level a stamp that is greater than any before it.
func (n *Nursery) Open(stamp rcatomic.Word) { n.Stamp, n.Top.Stamp = stamp, stamp }

// Nest adds a level, which is then to be opened.
func (n *Nursery) Nest() {
	n.CloseRuns()
	depth := n.Top.depth + 1
	if depth == len(n.levels) {
		n.levels = append(n.levels, &Level{depth: depth})
	}
	n.Top = n.levels[depth]
}

// Unnest goes back from a level that has been closed.
func (n *Nursery) Unnest() {
	n.Top = n.levels[n.Top.depth-1]
	n.Stamp = n.Top.Stamp
}

// Empty reports whether the outermost scope has nothing to free.
func (n *Nursery) Empty() bool { return n.Touched|uint64(n.Base.young) == 0 }

// Hooked says that the innermost scope has allocated an object with a hook.
func (n *Nursery) Hooked() { n.Top.mixed = true }

// AddLarge gives the innermost scope a large object.
func (n *Nursery) AddLarge(r arena.Run) {
	n.counts.Note(tally.Allocated, 1, r.Size())
	n.Top.log(run{r, arena.Large}, 1)
}

func (l *Level) log(r run, objects uintptr) {
	l.young += objects
	if n := len(l.runs); n > 0 && r.class != arena.Large && l.runs[n-1].class == r.class && l.runs[n-1].End == r.Start {
		l.runs[n-1].End = r.End
		return
	}
	l.runs = append(l.runs, r)
}

// forget notes that some of the level's objects have left it.
func (l *Level) forget(objects uintptr) {
	if l.young -= objects; l.young == 0 {
		l.runs, l.mixed = l.runs[:0], false
	} else {
		l.mixed = true
	}
}

// CloseRuns moves what the bins have allocated into the innermost level's log.
func (n *Nursery) CloseRuns() {
	for ; n.Touched != 0; n.Touched &= n.Touched - 1 {
		class := arena.Class(bits.TrailingZeros64(n.Touched) % 64)
		n.cache.Bins[class].Took(n.CloseRun(class), true)
	}
}

// CloseRun does so for one bin, and returns the bytes.
func (n *Nursery) CloseRun(class arena.Class) (size uintptr) {
	b := n.cache.Bin(class)
	if size = b.Next - b.Start; size != 0 {
		objects := class.Cells(size)
		n.counts.Note(tally.Allocated, objects, size)
		n.Top.log(run{arena.Run{Start: b.Start, End: b.Next}, class}, objects)
		b.Start = b.Next
	}
	return size
}

// closeRunsLess is CloseRuns when some objects of the innermost level have been
// published. Often they are all that it has, and then nothing is logged.
func (n *Nursery) closeRunsLess(published uintptr) {
	bins, objects := &n.cache.Bins, n.Top.young
	for touched := n.Touched; touched != 0; touched &= touched - 1 {
		class := arena.Class(bits.TrailingZeros64(touched) % 64)
		objects += class.Cells(bins[class].Next - bins[class].Start)
	}
	if objects != published {
		n.CloseRuns()
		n.Top.forget(published)
		return
	}
	var bytes uintptr
	for touched := n.Touched; touched != 0; touched &= touched - 1 {
		b := &bins[bits.TrailingZeros64(touched)%64]
		bytes += b.Next - b.Start
		b.Took(b.Next-b.Start, true)
		b.Start = b.Next
	}
	n.counts.Note(tally.Allocated, published-n.Top.young, bytes)
	n.Touched = 0
	n.Top.forget(n.Top.young)
}

// LevelOf returns the open level whose stamp a header is, or nil.
func (n *Nursery) LevelOf(w rcatomic.Word) *Level {
	if w == n.Stamp {
		return n.Top
	}
	open := n.levels[:n.Top.depth]
	if i := sort.Search(len(open), func(i int) bool { return open[i].Stamp >= w }); i < len(open) && open[i].Stamp == w {
		return open[i]
	}
	return nil
}

// Inspect returns the header of an object that the open scopes may use. It touches no
// memory before the page map has shown it to be the heap's.
func (n *Nursery) Inspect(o rcatomic.Object) (rcatomic.Word, cell.Problem) {
	if problem := cell.Locate(o, n.id); problem != cell.Good {
		return 0, problem
	}
	w := o.Header().Load()
	return w, n.InspectHeader(w)
}

// InspectHeader is Inspect for a cell that is known to be the heap's.
func (n *Nursery) InspectHeader(w rcatomic.Word) cell.Problem {
	switch {
	case w == n.Stamp || w.Alive():
	case w&rcatomic.Young == 0:
		return cell.Freed
	case n.LevelOf(w) == nil:
		return cell.OtherScope
	}
	return cell.Good
}

// Close frees the objects that are still at the top level.
func (n *Nursery) Close() {
	l := n.Top
	if n.Touched != 0 {
		n.CloseRuns()
	}
	if len(l.watched) != 0 {
		n.clearWatched(l)
	}
	if l.young != 0 {
		if l.mixed || n.debug {
			n.freeOneByOne(l)
		} else {
			n.freeWhole(l)
		}
		n.cache.Settle()
		l.runs, l.young = cell.Emptied(l.runs), 0
	}
	l.mixed = false
}

func (n *Nursery) freeWhole(l *Level) {
	var size uintptr
	for _, r := range slices.Backward(l.runs) {
		size += r.Size()
		n.cache.Rewind(r.class, r.Run)
	}
	n.counts.Note(tally.FreedByScope, l.young, size)
}

// freeOneByOne skips the cells with another header. Those are at an enclosing level or
// published, and then this scope's pin keeps them from being reused.
func (n *Nursery) freeOneByOne(l *Level) {
	left := l.young
	for i := len(l.runs) - 1; left > 0; i-- {
		r := l.runs[i]
		for size, end := r.cellSize(), r.End; end > r.Start && left > 0; end -= size {
			o := cell.Object(end - size)
			if o.Header().Load() != l.Stamp {
				continue
			}
			if left--; n.debug || o.Kind()&cell.Hooked != 0 {
				n.undertaker.Discard(o)
				continue
			}
			o.Header().Init(0)
			n.counts.Note(tally.FreedByScope, 1, size)
			n.cache.Rewind(r.class, arena.Run{Start: end - size, End: end})
		}
	}
}
