package arena

import (
	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
)

// listKind says which of its shard's lists a span is on.
type listKind uint8

const (
	// roomy spans are allocated from. One stays roomy until it is full.
	roomy listKind = iota
	// sparse spans have free cells, but so few that a new structure would be
	// scattered over them. They wait for more, unless the arena has a limit.
	sparse
	unlisted
)

// order is a cache's request for cells.
type order struct {
	class Class
	home  uint8 // the shard that it prefers
	// share says when the spans that it takes from become roomy again: once one in so many cells is free.
	share uint8
}

// roomyShare returns the share for structures that take some bytes of a class. Cells of no one type mostly
// hold strings and arrays. Unless a structure has many, they lose little by being scattered: the larger, the less.
func roomyShare(class Class, structure uintptr) uint8 {
	switch {
	case class.Own(), structure >= max(longRun, 4*class.Size()):
		return 3
	case class.Size() < 96:
		return 16
	}
	return 32
}

// shard holds the lists of some spans, first in, first out, so that a span's holes
// have time to join up.
type shard struct {
	mu    goroutine.Mutex
	lists [unlisted][usedClasses]spanList
	_     cpu.CacheLinePad
}

type spanList struct {
	first atomic.Int32 // read without the lock, as a hint
	last  int32
}

// take appends runs of about want bytes in all, and at least one cell, to runs.
func (a *Arena) take(o order, want uintptr, runs []Run) ([]Run, uintptr, error) {
	size := o.class.Size()
	wanted := int(a.reserve(size, max(1, o.class.Cells(want))))
	if wanted == 0 {
		return runs, 0, ErrFull
	}
	runs, lacking := a.takeListed(o, roomy, wanted, runs)
	if lacking == wanted && a.limited() {
		runs, lacking = a.takeListed(o, sparse, wanted, runs)
	}
	var err error
	if lacking == wanted {
		if runs, lacking, err = a.takeFresh(o, wanted, runs); err != nil {
			runs, lacking = a.takeListed(o, sparse, wanted, runs)
		}
	}
	if lacking != 0 {
		a.used.Sub(uintptr(lacking) * size)
	}
	if lacking == wanted {
		return runs, 0, err
	}
	return runs, uintptr(wanted-lacking) * size, nil
}

// takeListed takes from the first shard that has something.
func (a *Arena) takeListed(o order, kind listKind, wanted int, runs []Run) (_ []Run, lacking int) {
	lacking = wanted
	for i := 0; i < len(a.shards) && lacking == wanted; i++ {
		sh := &a.shards[(int(o.home)+i)%len(a.shards)]
		list := &sh.lists[kind][o.class]
		if list.first.Load() == 0 {
			continue
		}
		sh.mu.Lock()
		for id := list.first.Load(); id != 0 && lacking > 0; id = list.first.Load() {
			s := a.span(id)
			s.share = o.share
			if runs, lacking = s.take(lacking, runs); s.free == 0 {
				a.relist(sh, id, unlisted)
			}
		}
		sh.mu.Unlock()
	}
	return runs, lacking
}

func (a *Arena) takeFresh(o order, wanted int, runs []Run) (_ []Run, lacking int, _ error) {
	id, err := a.newSpan(o.class, classes[o.class].pages, o.home)
	if err != nil {
		return runs, wanted, err
	}
	sh, s := &a.shards[o.home], a.span(id)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	s.share = o.share
	if runs, lacking = s.take(wanted, runs); s.free != 0 {
		a.relist(sh, id, roomy)
	}
	return runs, lacking, nil
}

// give takes back runs of any classes but Large.
func (a *Arena) give(runs []Run) {
	var total uintptr
	var locked *shard
	a.prefetchSpans(runs)
	for _, r := range runs {
		total += r.Size()
		for r.Start < r.End { // a run may go on into the next span
			id := int32(PageOf(r.Start).Span())
			s := a.span(id)
			if sh := &a.shards[s.shard]; sh != locked {
				if locked != nil {
					locked.mu.Unlock()
				}
				sh.mu.Lock()
				locked = sh
			}
			end := min(r.End, s.end())
			s.give(r.Start, end)
			r.Start = end
			switch cells := int32(s.class.SpanCells()); {
			case s.free == cells:
				a.relist(locked, id, unlisted)
				locked.mu.Unlock()
				locked = nil
				a.dropSpan(id)
			case s.list == roomy:
			case s.free*int32(s.share) >= cells:
				a.relist(locked, id, roomy)
			case s.list == unlisted:
				a.relist(locked, id, sparse)
			}
		}
	}
	if locked != nil {
		locked.mu.Unlock()
	}
	a.used.Sub(total)
}

func (a *Arena) giveLarge(r Run) {
	a.dropSpan(int32(PageOf(r.Start).Span()))
	a.used.Sub(r.Size())
}

// relist moves a span to the end of a list.
func (a *Arena) relist(sh *shard, id int32, to listKind) {
	s := a.span(id)
	if s.list != unlisted {
		list := &sh.lists[s.list][s.class]
		if s.prev == 0 {
			list.first.Store(s.next)
		} else {
			a.span(s.prev).next = s.next
		}
		if s.next == 0 {
			list.last = s.prev
		} else {
			a.span(s.next).prev = s.prev
		}
	}
	if s.list = to; to == unlisted {
		return
	}
	list := &sh.lists[to][s.class]
	if s.prev, s.next, list.last = list.last, 0, id; s.prev == 0 {
		list.first.Store(id)
	} else {
		a.span(s.prev).next = id
	}
}
