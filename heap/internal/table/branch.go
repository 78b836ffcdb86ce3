package table

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// branch guards its Child and, if that is a segment, all the entries there.
type branch typemap.Branch

// state is a branch's lock and, if it leads to a segment, the shape and the counts of that.
type state uint64

const (
	locked state = 1 << iota
	// retired says that the branch's node has been replaced. It stays locked for good.
	retired
	oneFormat
	oneGroup state = 1 << 5
	// oneUsed counts the entries that have been given a key, and oneLive those that still have it.
	oneUsed state = 1 << 24
	oneLive state = 1 << 44

	// maxEntries keeps those counts from overflowing.
	maxEntries = 1 << 19
)

// stateOf returns the state of a new segment with n entries.
func stateOf(s segment, n int) state {
	return state(s.Format)*oneFormat + state(s.groups)*oneGroup + state(n)*(oneUsed+oneLive)
}

func (s state) format() typemap.Format { return typemap.Format(s % oneGroup / oneFormat) }
func (s state) groups() uintptr        { return uintptr(s % oneUsed / oneGroup) }
func (s state) used() int              { return int(s % oneLive / oneUsed) }
func (s state) live() int              { return int(s / oneLive) }

// child returns what the branch leads to, as a segment that has no groups if it is none.
//
// In a large Map, a look at a segment's own header would miss the cache. The state describes the
// child whenever it is unlocked, and a child that has been replaced never returns. Only having none does.
func (b *branch) child(l *layout) segment {
	child, s := b.Child.Load(), b.load()
	if child == 0 || s&locked != 0 || b.Child.Load() != child {
		return l.inspect(child)
	}
	return segment{child, s.groups(), &l.Segments[s.format()]}
}

func (l *layout) inspect(part rcatomic.Object) segment {
	for i := range l.Segments {
		if s := &l.Segments[i]; part != 0 && s.Type != nil && engine.IsA(part, s.Type) {
			return segment{part, uintptr(*part.Slot(0)), s}
		}
	}
	return segment{part, 0, &l.Segments[0]}
}

func (b *branch) load() state { return state(b.State.Load()) }

// lock fails only if the branch is retired. It returns the counts.
func (b *branch) lock() (counts state, ok bool) {
	for wait := (goroutine.Backoff{}); ; wait.Yield() {
		switch s := b.load(); {
		case s&retired != 0:
			return 0, false
		case s&locked == 0 && b.State.CompareAndSwap(uint64(s), uint64(s|locked)):
			return s, true
		}
	}
}

// lockAt is lock, and fails too if the branch no longer leads to child.
func (b *branch) lockAt(child rcatomic.Object) (counts state, ok bool) {
	if counts, ok = b.lock(); ok && b.Child.Load() != child {
		b.unlock(counts)
		return 0, false
	}
	return counts, ok
}

func (b *branch) unlock(counts state) { b.State.Release(uint64(counts &^ locked)) }

// replace gives a locked branch another child, which no writer can reach before it is unlocked.
// The counts go first, so that Len never takes those of an earlier child for the new one's.
func (b *branch) replace(child rcatomic.Object, counts state) {
	b.State.Release(uint64(counts | locked))
	b.Child.Swap(child)
}

// leadsTo reports whether child is still part of the trie, unless that has been cleared.
func (b *branch) leadsTo(child rcatomic.Object) bool {
	return b.Child.Load() == child && b.load()&retired == 0
}
