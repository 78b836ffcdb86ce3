package schedule

import (
	"sync"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

// Stop makes every store into a shared object, upgrade and call on a handle wait. One that
// is already under way is not waited for, so a descheduled goroutine cannot lengthen it.
type Stop struct {
	raised atomic.Bool
	book   *tally.Book
	_      cpu.CacheLinePad

	mu              sync.RWMutex
	asked, raisedAt time.Duration
}

// spins is how often the flag is polled before a goroutine sleeps.
const spins = 2000

// Raised reports whether Await would wait.
func (s *Stop) Raised() bool { return s.raised.Load() }

// Await returns once the mutators are not stopped.
func (s *Stop) Await() {
	if s.raised.Load() {
		s.awaitSlowly()
	}
}

func (s *Stop) awaitSlowly() {
	watch := tally.Stopwatch{Book: s.book}
	watch.Begin()
	defer watch.End()
	for range spins {
		if !s.raised.Load() {
			return
		}
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
}

func (s *Stop) raise() {
	asked := s.book.Now()
	s.mu.Lock()
	s.raised.Store(true)
	s.asked, s.raisedAt = asked, s.book.Now()
}

func (s *Stop) lower() {
	s.raised.Store(false)
	length, waited := s.book.Since(s.raisedAt), max(s.raisedAt-s.asked, 0)
	s.mu.Unlock()
	s.book.NoteStop(length, waited)
	s.book.NoteSerial(length)
}
