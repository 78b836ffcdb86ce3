package table

import (
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// branch guards its Child and, if that is a segment, all the entries there.
type branch typemap.Branch

// state is a branch's lock, and the counts of its segment.
type state uint64

const (
	locked state = 1 << iota
	// retired says that the branch's node has been replaced. It stays locked for good.
	retired
	// oneUsed counts the entries that have been given a key, and oneLive those that still have it.
	oneUsed
	oneLive state = 1 << 33
)

// packed returns the state of a new segment with n entries.
func packed(n int) state { return state(n) * (oneUsed + oneLive) }

func (s state) used() int { return int(s % oneLive / oneUsed) }
func (s state) live() int { return int(s / oneLive) }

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

func (b *branch) unlock(counts state) { b.State.Release(uint64(counts)) }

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
