package tally

import (
	"slices"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
)

// Book holds the statistics of one heap.
type Book struct {
	born time.Time

	_                           cpu.CacheLinePad
	Pauses, TimesToStop, Delays Recorder
	serial                      atomic.Duration

	mu      goroutine.Mutex
	open    []*Counters // replaced, or appended to
	retired Totals
}

// NewBook returns an empty Book. Its clock starts now, so a heap that is made in a
// testing/synctest bubble keeps the bubble's time.
func NewBook() *Book { return &Book{born: time.Now()} }

// Now returns the time since NewBook.
func (b *Book) Now() time.Duration { return time.Since(b.born) }

// Since returns the time since an earlier Now.
func (b *Book) Since(then time.Duration) time.Duration { return max(b.Now()-then, 0) }

// Serial returns how long anything that is one for the whole heap has been held.
func (b *Book) Serial() time.Duration { return b.serial.Load() }

// NoteSerial adds to that.
func (b *Book) NoteSerial(d time.Duration) { b.serial.Add(d) }

// NoteStop records a stop, and how long it took to get.
func (b *Book) NoteStop(length, waited time.Duration) {
	b.TimesToStop.Observe(waited)
	b.Pauses.Observe(length)
}

// Join has c counted in the totals.
func (b *Book) Join(c *Counters) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.open = append(b.open, c)
}

// Retire takes over the values of counters that will change no more.
func (b *Book) Retire(gone map[*Counters]bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for c := range gone {
		b.retired.Add(c)
	}
	b.open = slices.DeleteFunc(slices.Clone(b.open), func(c *Counters) bool { return gone[c] })
}

// Totals returns the sums of all counters.
func (b *Book) Totals() Totals {
	b.mu.Lock()
	sum, open := b.retired, b.open
	b.mu.Unlock()
	sum.Add(open...)
	return sum
}

// Total returns the sum of one counter.
func (b *Book) Total(what Counter) uint64 {
	b.mu.Lock()
	sum, open := b.retired[what], b.open
	b.mu.Unlock()
	for _, c := range open {
		sum += c[what].Load()
	}
	return sum
}

// Mutex is a lock that is one for the whole heap. The time for which it is held
// counts as Serial. With no Book it is an ordinary lock.
type Mutex struct {
	Book  *Book
	mu    goroutine.Mutex
	since time.Duration
}

// Lock waits for the lock.
func (m *Mutex) Lock() {
	if m.mu.Lock(); m.Book != nil {
		m.since = m.Book.Now()
	}
}

// Unlock gives it up.
func (m *Mutex) Unlock() {
	if m.Book != nil {
		m.Book.serial.Add(m.Book.Since(m.since))
	}
	m.mu.Unlock()
}

// Stopwatch times the delay of one call. It reads the clock only once the call has
// turned out to have more than its own quick work to do.
type Stopwatch struct {
	Book    *Book
	running bool
	since   time.Duration
}

// Begin starts the watch, unless it is running.
func (s *Stopwatch) Begin() {
	if !s.running {
		s.running, s.since = true, s.Book.Now()
	}
}

// End records the delay, if there was one.
func (s *Stopwatch) End() {
	if s.running {
		s.running = false
		s.Book.Delays.Observe(s.Book.Since(s.since))
	}
}

// Take returns the watch as it is, for a caller that goes on after it has given its
// mutator up, and leaves s stopped.
func (s *Stopwatch) Take() Stopwatch {
	taken := *s
	s.running = false
	return taken
}
