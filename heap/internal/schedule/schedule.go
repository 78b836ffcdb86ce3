// Package schedule decides when to look for dead cycles, and has the goroutines that
// make garbage do the looking, a slice at a time.
//
// A minor collection gives each candidate a small trial of its own. Trials are paid for
// by the garbage that they find. A mutator whose trials find none soon has its candidates
// deferred instead, which costs only a count.
//
// A major collection looks at the whole heap, and so needs no list of those. It is paid
// for by growth, or by a small share of the time.
package schedule

import (
	"iter"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

const (
	// A major collection by the clock waits for this many times the length that it is
	// expected to take: without a dropped reference, or in all.
	quietFactor = 8
	staleFactor = 50
	// Candidates are collected once no reference has been dropped for quietTime, or none
	// has been collected by the clock for staleTime.
	quietTime = 10 * time.Millisecond
	staleTime = time.Second

	// firstGuess is the nanoseconds that a major collection is expected to take for each
	// byte in use, until one has been timed.
	firstGuess = 0.3
)

// Config is what a Scheduler is told about its heap.
type Config struct {
	Background, Manual, StopThroughout bool
	GarbagePercent                     int
	// Tracers is how many goroutines can run trials at once. Each has a hold of the clock.
	Tracers int
	// Slice is the work that a call does beyond what it owes. Reach bounds a trial.
	Slice, Reach int

	Domain  *count.Domain
	Arena   *arena.Arena
	Book    *tally.Book
	Roots   major.Roots
	Workers iter.Seq[*Worker]
}

// Scheduler is what the Workers of one heap share.
type Scheduler struct {
	Config
	Stop    Stop
	tracers []tracer

	// What mutators read to decide whether to ask the pacer. Written under mu.
	fixed, threshold    atomic.Int64
	lowBytes, highBytes atomic.Uint64

	_        cpu.CacheLinePad
	buffered atomic.Int64 // candidates in all root buffers
	due      atomic.Int64 // those that a collection of all buffers has still to take
	_        cpu.CacheLinePad

	mu    tally.Mutex
	pacer cycle.Pacer
	// covered is the count of deferred candidates when the last major collection began.
	// certain is that of the last one which nothing else ran beside.
	covered, certain          uint64
	usedAtStart, freedAtStart uint64 // bytes, when the last major collection began
	majors                    uint64
	trigger                   tally.Trigger
	spent                     atomic.Duration // on the major collection under way
	perByte                   float64         // nanoseconds, in the last large one
	owedSince                 time.Duration   // when a tick first saw a major collection owed, or zero
	lastMinor                 time.Duration   // by the clock
}

// New returns the Scheduler of a heap.
func New(c Config) *Scheduler {
	s := &Scheduler{Config: c, tracers: make([]tracer, c.Tracers), perByte: firstGuess}
	s.mu.Book, s.Stop.book = c.Book, c.Book
	s.pacer.SetGarbagePercent(c.GarbagePercent)
	for i := range s.tracers {
		s.tracers[i].hold = c.Domain.Clock.Hold(i)
	}
	return s
}

// SetThreshold fixes the number of candidates that starts a collection, or with zero lets
// the heap choose.
func (s *Scheduler) SetThreshold(roots int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pacer.SetThreshold(roots)
	s.fixed.Store(int64(roots))
	s.threshold.Store(int64(s.pacer.Threshold()))
	s.publish()
}

// Threshold returns that number, and whether the heap has chosen it.
func (s *Scheduler) Threshold() (roots int, adaptive bool) {
	return int(s.threshold.Load()), s.fixed.Load() == 0
}

// Buffered returns the number of candidates in the root buffers.
func (s *Scheduler) Buffered() int { return int(s.buffered.Load()) }

// Deferred returns the number that wait for a major collection.
func (s *Scheduler) Deferred() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deferred()
}

func (s *Scheduler) deferred() uint64 { return s.Book.Total(tally.Deferred) - s.covered }

// Collecting reports whether a collection has begun and has more to do.
func (s *Scheduler) Collecting() bool { return s.due.Load() > 0 || s.Domain.Major.Load() != nil }

// publish takes it that something may be deferred at any moment.
func (s *Scheduler) publish() {
	low, high := s.pacer.Range(1)
	s.lowBytes.Store(low)
	s.highBytes.Store(high)
}

// ask starts what the pacer wants.
func (w *Worker) ask() {
	s := w.s
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Collecting() {
		return
	}
	used := s.Arena.Used()
	why, isMajor := s.pacer.Due(cycle.Load{Roots: s.Buffered(), Deferred: int(s.deferred()), Bytes: used})
	trigger := tally.ByBytes
	if why == cycle.ByRoots {
		trigger = tally.ByRoots
	}
	switch {
	case isMajor:
		s.offerMajor(trigger)
	case why != cycle.NotDue:
		w.startMinor(trigger)
		s.pacer.Done(cycle.Result{}, used)
	}
	s.publish()
}

// startMinor begins a collection of all root buffers.
func (w *Worker) startMinor(why tally.Trigger) {
	w.s.due.Store(int64(w.s.Buffered()))
	w.counts[why.Minor()].Add(1)
}

// offerMajor starts a major collection that nobody waits for. Cascades that wait would look like
// garbage to it, so they go first. It needs mu.
func (s *Scheduler) offerMajor(why tally.Trigger) {
	if s.Domain.Backlog.Len() == 0 {
		s.startMajor(why, s.Roots)
	}
}

// startMajor needs mu.
func (s *Scheduler) startMajor(why tally.Trigger, roots major.Roots) {
	s.majors++
	s.covered, s.trigger, s.owedSince = s.Book.Total(tally.Deferred), why, 0
	s.spent.Store(0)
	s.usedAtStart, s.freedAtStart = s.Arena.Used(), s.Book.Total(tally.FreedByCollector+1)
	m := major.Start(s.majors, s.Arena, s.Domain.Clock, s.Book, roots)
	m.Blame = &s.Domain.Blame
	s.Domain.Major.Store(m)
}

func (w *Worker) finishMajor(m *major.Collection) {
	s := w.s
	s.mu.Lock()
	defer s.mu.Unlock()
	r, used := m.Result(), s.Arena.Used()
	w.counts[s.trigger.Major()].Add(1)
	w.counts[tally.Promoted].Add(r.Promoted)
	if r.Traced != 0 {
		s.perByte = min(float64(s.spent.Load())/float64(used+1), 10*firstGuess)
		// What has come since the start may be garbage too, and must not raise the next mark.
		freed := s.Book.Total(tally.FreedByCollector+1) - s.freedAtStart
		s.pacer.Done(r, min(used, s.usedAtStart-min(freed, s.usedAtStart)))
	} else {
		s.pacer.Done(cycle.Result{Major: true}, used)
	}
	s.publish()
	s.Domain.Major.Store(nil)
}

// Tick starts what the clock calls for, given how long no reference has been dropped.
func (w *Worker) Tick(now, quiet time.Duration) {
	s := w.s
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Buffered() == 0 {
		s.lastMinor = now
	} else if s.due.Load() <= 0 && (quiet >= quietTime || now-s.lastMinor >= staleTime) {
		s.lastMinor = now
		w.startMinor(tally.ByIdle)
	}
	if s.Domain.Major.Load() != nil || s.deferred() == 0 {
		return
	}
	if s.owedSince == 0 {
		s.owedSince = now
	}
	length := time.Duration(s.perByte * float64(s.Arena.Used()))
	if quiet >= max(quietTime, quietFactor*length) || now-s.owedSince >= max(staleTime, staleFactor*length) {
		s.offerMajor(tally.ByIdle)
	}
}
