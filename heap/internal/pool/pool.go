// Package pool finds a mutator for each call: the one that its goroutine used last, or else
// any that is idle. It keeps about as many as there are scopes open at once.
package pool

import (
	"runtime"
	"slices"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"
	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/relaxed"
)

const (
	hintBits = 10
	// A search for an idle seat looks at the first few, and at no more than maxProbes.
	firstProbes = 32
	maxProbes   = 4096
)

// Seat is the part of a mutator that the pool knows. Whoever claims its Pin owns the rest.
type Seat[T any] struct {
	Pin  epoch.Pin
	last relaxed.Word // the goroutine that claimed it last
	// Holder is the goroutine whose scope is open on it, or zero. Only that goroutine writes
	// its own ID, so it can rely on reading it.
	Holder relaxed.Word
	Owner  *T
	listed goroutine.ID // its key in Pool.lastUsed
}

// Pool holds the seats of one heap.
type Pool[T any] struct {
	clock   *epoch.Clock
	newSeat func(number int) *Seat[T]
	// predictable says that a lone goroutine must get the same seats on every run.
	predictable bool
	seats       atomic.Pointer[[]*Seat[T]] // replaced, or appended to, under mu
	frozen      atomic.Bool
	aside       atomic.Pointer[Seat[T]] // the last that ClaimAside has added
	hints       [1 << hintBits]atomic.Pointer[Seat[T]]

	// nearby suggests a seat that was last used on the caller's processor.
	nearby   sync.Pool
	lastUsed *xsync.MapOf[goroutine.ID, *Seat[T]]
	cursor   atomic.Uint32

	mu     sync.Mutex
	made   int
	peak   int // of the seats in use, fading
	closed bool
}

// Init gives the pool its first seat.
func (p *Pool[T]) Init(clock *epoch.Clock, predictable bool, newSeat func(number int) *Seat[T]) {
	p.clock, p.predictable, p.newSeat = clock, predictable, newSeat
	p.lastUsed = xsync.NewMapOf[goroutine.ID, *Seat[T]]()
	p.seats.Store(new([]*Seat[T]))
	first := p.add()
	for i := range p.hints {
		p.hints[i].Store(first)
	}
}

func (p *Pool[T]) add() *Seat[T] {
	s := p.newSeat(p.made)
	p.made++
	p.clock.Join(&s.Pin)
	grown := append(p.Seats(), s)
	p.seats.Store(&grown)
	return s
}

// Seats returns those that there are now.
func (p *Pool[T]) Seats() []*Seat[T] { return *p.seats.Load() }

// Hint returns the seat that a goroutine has most likely used last.
func (p *Pool[T]) Hint(self goroutine.ID) *Seat[T] { return p.hint(self).Load() }

func (p *Pool[T]) hint(self goroutine.ID) *atomic.Pointer[Seat[T]] {
	return &p.hints[uint64(self)*0x9E3779B97F4A7C15>>(64-hintBits)]
}

// UsedLastBy reports whether a goroutine may try the seat's Pin without a call of Claim.
func (s *Seat[T]) UsedLastBy(self goroutine.ID) bool { return s.last.Load() == uint64(self) }

// Claim returns a seat that the caller then owns, or nil once the pool is closed.
func (p *Pool[T]) Claim(self goroutine.ID, purpose epoch.Purpose) *Seat[T] {
	hinted := p.Hint(self)
	if hinted.UsedLastBy(self) && hinted.Pin.Claim(p.clock, purpose) {
		return hinted
	}
	var s *Seat[T]
	crowd := len(p.Seats()) > firstProbes
	if crowd {
		// Hints collide, and a search among so many open scopes would be long.
		if s, _ = p.lastUsed.Load(self); s != nil && s.UsedLastBy(self) && s.Pin.Claim(p.clock, purpose) {
			if hinted.Holder.Load() != uint64(self) {
				p.hint(self).Store(s)
			}
			return s
		}
	}
	if !p.predictable {
		s, _ = p.nearby.Get().(*Seat[T])
	}
	if s == nil || p.frozen.Load() || !s.Pin.Claim(p.clock, purpose) {
		if s = p.ClaimAny(purpose); s == nil {
			return nil
		}
	}
	if !p.predictable {
		p.nearby.Put(s)
	}
	if hinted.Holder.Load() != uint64(self) { // the hint stays with the outermost scope
		if crowd {
			p.forget(s)
			p.lastUsed.Store(self, s)
			s.listed = self
		}
		s.last.Store(uint64(self))
		p.hint(self).Store(s)
	}
	return s
}

// forget takes a seat that the caller has claimed out of lastUsed.
func (p *Pool[T]) forget(s *Seat[T]) {
	if s.listed != 0 {
		p.lastUsed.Compute(s.listed, func(old *Seat[T], found bool) (*Seat[T], bool) { return old, !found || old == s })
		s.listed = 0
	}
}

// ClaimAny is Claim for a caller that has no seat of its own.
func (p *Pool[T]) ClaimAny(purpose epoch.Purpose) *Seat[T] {
	if !p.frozen.Load() {
		if s := p.claimIdle(purpose); s != nil {
			return s
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil
	}
	s := p.claimIdle(purpose)
	for s == nil {
		if s = p.add(); !s.Pin.Claim(p.clock, purpose) {
			s = nil
		}
	}
	return s
}

func (p *Pool[T]) claimIdle(purpose epoch.Purpose) *Seat[T] {
	seats, skip := p.Seats(), 0
	for i := range min(len(seats), maxProbes) {
		if i == firstProbes {
			skip = int(p.cursor.Add(maxProbes) % uint32(len(seats)))
		}
		if s := seats[(i+skip)%len(seats)]; s.Pin.Idle() && s.Pin.Claim(p.clock, purpose) {
			return s
		}
	}
	return nil
}

// ClaimAside is ClaimAny for a chore. It prefers a seat that no goroutine will miss.
func (p *Pool[T]) ClaimAside() *Seat[T] {
	if !p.predictable {
		if s := p.aside.Load(); s != nil && s.last.Load() == 0 && s.Pin.Claim(p.clock, epoch.Chore) {
			return s
		}
		seats := p.Seats()
		for _, s := range seats[:min(len(seats), maxProbes)] {
			if s.last.Load() == 0 && s.Pin.Claim(p.clock, epoch.Chore) {
				return s
			}
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.closed {
			return nil
		}
		if s := p.add(); s.Pin.Claim(p.clock, epoch.Chore) {
			p.aside.Store(s)
			return s
		}
		p.mu.Unlock()
		defer p.mu.Lock()
	}
	return p.ClaimAny(epoch.Chore)
}

// Freeze claims every seat, calls use, and reports true. New calls wait meanwhile. It
// gives up if it meets an open scope, unless it is for good.
func (p *Pool[T]) Freeze(forGood bool, use func()) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.frozen.Store(true)
	seats, claimed := p.Seats(), 0
	for wait := (goroutine.Backoff{}); claimed < len(seats); {
		if s := seats[claimed]; s.Pin.Claim(p.clock, epoch.Chore) {
			claimed++
		} else if s.Pin.Scope() != 0 && !forGood {
			break
		} else {
			s.last.Store(1) // or its goroutine might take it again for ever
			wait.Yield()
		}
	}
	if claimed == len(seats) {
		use()
	}
	if p.closed = forGood; !forGood {
		for _, s := range seats[:claimed] {
			s.Pin.Release()
		}
		p.frozen.Store(false)
	}
	return claimed == len(seats)
}

// Crowded reports whether Shrink could have anything to do.
func (p *Pool[T]) Crowded() bool { return len(p.Seats()) > p.spare() }

func (p *Pool[T]) spare() int { return 2*maxProcs + 4 }

var maxProcs = runtime.GOMAXPROCS(0)

// Shrink removes up to limit idle seats beyond those that have lately been in use at once,
// since every grace period has to look at each. It claims each and asks vacate, and those
// that it returns stay claimed for good. With forget set, only the present counts.
func (p *Pool[T]) Shrink(limit int, forget bool, vacate func(*T) bool) (gone []*Seat[T]) {
	p.mu.Lock()
	defer p.mu.Unlock()
	seats, inUse := p.Seats(), 0
	for _, s := range seats {
		if !s.Pin.Idle() {
			inUse++
		}
	}
	if p.peak = max(inUse, p.peak*7/8); forget {
		p.peak = inUse
	}
	pins := map[*epoch.Pin]bool{}
	keep := p.spare()
	if p.peak > maxProcs+1 { // fewer fit among the spares, and the caller's must not keep the pool Crowded
		keep += p.peak * 3 / 2
	}
	limit = min(limit, len(seats)-keep)
	for i := len(seats) - 1; i > 0 && len(gone) < limit; i-- {
		switch s := seats[i]; {
		case !s.Pin.Claim(p.clock, epoch.Chore):
		case vacate(s.Owner):
			p.forget(s)
			gone, pins[&s.Pin] = append(gone, s), true
		default:
			s.Pin.Release()
		}
	}
	if len(gone) == 0 {
		return nil
	}
	kept := slices.DeleteFunc(slices.Clone(seats), func(s *Seat[T]) bool { return pins[&s.Pin] })
	p.seats.Store(&kept)
	p.clock.Retire(pins)
	for i := range p.hints {
		if s := p.hints[i].Load(); pins[&s.Pin] {
			p.hints[i].CompareAndSwap(s, kept[0])
		}
	}
	return gone
}
