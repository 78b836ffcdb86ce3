// Package release decides when a mutator's dropped references begin their grace period,
// and who applies them after it.
//
// While scopes seldom overlap, each call settles its own as it ends. What an open scope
// holds up goes to one shared queue, at which every scope looks as it ends. With a
// background goroutine as backstop, overlapping scopes switch the heap to batches,
// which each mutator keeps to itself, until the heap goes idle.
package release

import (
	"math"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
)

const (
	// Unlimited is the budget of a caller that finishes whatever it begins.
	Unlimited = math.MaxInt / 2

	// quick is how many decrements a call applies before that counts as a delay.
	quick = 256
	// takeLen is how many decrements leave a queue at a time.
	takeLen = 512

	// A batch ends once its mutator has published batchBytes, or its share of
	// totalBatchBytes, so that garbage which waits stays small, and the call that frees it short.
	batchBytes      = 32 << 10
	totalBatchBytes = 8 << 20

	// pinsPerScan is how many pins a batch pays for looking at. With more, batches
	// share their horizons.
	pinsPerScan = 32

	// maxStalls is how many batches in a row may find the same one still waiting before
	// their goroutine should yield.
	maxStalls = 2
	// stalledCalls is the same for calls that are not batched.
	stalledCalls = 64
)

// Policy is what the Releasers of one heap share.
type Policy struct {
	Domain *count.Domain
	Arena  *arena.Arena
	// Background says that a goroutine will finish what calls leave.
	Background bool
	// Limited says that memory is short, so that nothing may wait longer than it must.
	Limited bool
	// Batch is how many decrements share one grace period once scopes have overlapped
	// Overlaps times. Slice is the work that a call does for others.
	Batch, Slice int
	Overlaps     uint32

	batched atomic.Bool
	_       cpu.CacheLinePad
	Shared  epoch.Queue[count.Decrement]
	_       cpu.CacheLinePad

	overlaps    atomic.Uint32
	scans       atomic.Uint64
	due, scopes atomic.Uint64 // an earlier horizon
}

// Batched reports whether releases are batched.
func (p *Policy) Batched() bool { return p.batched.Load() }

// StopBatching makes releases prompt again. It goes in the opposite order to noteOverlap, so
// that no race between them leaves crediting on alone.
func (p *Policy) StopBatching() {
	if p.overlaps.Store(0); p.batched.Load() {
		p.batched.Store(false)
		p.Domain.Crediting.Store(false)
	}
}

func (p *Policy) noteOverlap() {
	if p.Background && p.overlaps.Inc() >= p.Overlaps {
		p.Domain.Crediting.Store(!p.Limited)
		p.batched.Store(true)
	}
}

// Wanted reports whether a scope that has just unpinned has to call Help. Whoever
// queues looks at the pins afterwards, so one of the two sees the other.
func (p *Policy) Wanted() bool { return p.Shared.Oldest() != 0 && !p.Batched() }

func (p *Policy) sharedHorizon() epoch.Horizon {
	clock := p.Domain.Clock
	if turns := uint64(clock.Pins() / pinsPerScan); turns > 1 && p.scans.Inc()%turns != 0 && p.due.Load() != 0 {
		return epoch.Horizon{Due: p.due.Load(), Scopes: p.scopes.Load()}
	}
	h := clock.Horizon()
	if clock.Pins() > pinsPerScan {
		p.scopes.Store(h.Scopes)
		p.due.Store(h.Due)
	}
	return h
}
