package engine

import (
	"errors"
	"math"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/debug"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/limit"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/heap/internal/young"
	"github.com/rcheap/rcheap/rcatomic"
)

// Mode is the state of a Scope.
type Mode uint8

const (
	scopeClosed Mode = iota
	// Innermost is the one in which the fast paths apply.
	Innermost
	scopeChecked   // innermost, in Debug
	scopeEnclosing // a nested scope is open
)

// Scope is heap.Scope. Its exported fields are for the fast paths there.
type Scope struct {
	// Every object in the Span bytes from Lo is a young one of this scope, so a store there
	// needs no other check. Key is the type that Alloc is ready for. These three are zero
	// unless the scope is innermost and has allocated since it last published.
	Lo, Span uintptr
	Key      typemap.Key
	// Where Alloc finds its next cell, and how it formats it.
	Bin      *arena.Bin
	CellSize uintptr
	Head     CellHead

	Mode  Mode
	m     *Mutator
	level *young.Level
}

// CellHead is the first 16 bytes of a cell, as rcatomic.Object lays them out.
type CellHead struct {
	header rcatomic.Word
	kind   rcatomic.Kind
	_      uint32
}

const (
	// Scopes take turns, so that one kept by mistake is seen to be closed: it is used again
	// only after this many others, less one.
	scopeTurns = 64
	// stampBlock is how many stamps a mutator takes from the heap at a time.
	stampBlock = 1 << 12
)

// scopes gives a mutator's Scopes and their stamps.
type scopes struct {
	openMode Mode // that of a scope that has just opened
	turn     uint8
	wary     bool // End must not take its early way out: this is Debug, or an allocation was refused
	// quickID is what the fast paths compare the owner of a page with. It is the heap's ID, or in
	// Debug that of no heap, so that they need no test of their own for Debug.
	quickID   uint32
	trail     *debug.Trail // of the open scope, in Debug
	lastStamp rcatomic.Word
	stampMask rcatomic.Word // when these bits of lastStamp are zero, renew

	nested    []*Scope // the open ones, innermost last
	spare     []*Scope // for nesting, the longest closed first
	outermost [scopeTurns]*Scope
}

func (s *scopes) init(m *Mutator, checked bool) {
	if s.openMode, s.stampMask, s.quickID = Innermost, stampBlock-1, m.id; checked {
		s.openMode, s.stampMask, s.quickID, s.wary = scopeChecked, 0, math.MaxUint32, true
	}
	all := new([scopeTurns]Scope)
	for i := range all {
		all[i].m, all[i].level, s.outermost[i] = m, &m.young.Base, &all[i]
	}
}

func (s *scopes) innermost() *Scope {
	if n := len(s.nested); n != 0 {
		return s.nested[n-1]
	}
	return s.outermost[s.turn%scopeTurns]
}

// dropShortcuts comes before anything that takes objects from the innermost scope's bins.
func (s *scopes) dropShortcuts() {
	in := s.innermost()
	in.Span, in.Key = 0, 0
}

// Open opens an outermost scope, which the caller must End. It returns nil after Close.
func (h *Heap) Open() *Scope {
	self := goroutine.Self()
	seat := h.pool.Hint(self)
	if !h.Running() {
		return nil // before it takes a pin, which Close would wait for
	}
	if !seat.UsedLastBy(self) || !seat.Pin.Claim(h.clock, epoch.Scope) { // spelled out to save a call
		if seat = h.pool.Claim(self, epoch.Scope); seat == nil {
			return nil
		}
	}
	m := seat.Owner
	// Close sets the stage and then looks at the pins.
	if !h.Running() {
		h.late.Inc()
		m.leave(false)
		return nil
	}
	seat.Holder.Store(uint64(self))
	if m.turn++; m.lastStamp&m.stampMask == 0 {
		m.renew(&m.outermost[m.turn%scopeTurns], &m.young.Base)
	}
	m.lastStamp++
	m.young.Stamp, m.young.Base.Stamp = m.lastStamp, m.lastStamp
	s := m.outermost[m.turn%scopeTurns]
	s.Mode = m.openMode
	return s
}

// renew takes more stamps. In Debug it is called for every scope, and sees to it that no Scope
// is used twice and that an outermost one has a Trail.
func (m *Mutator) renew(next **Scope, level *young.Level) {
	h := m.heap
	if h.debug != nil {
		*next = &Scope{m: m, level: level}
		if m.trail == nil {
			m.trail = h.debug.Begin(h.clock)
		}
	} else if !h.config.Background && h.pool.Crowded() {
		m.settled = tidyEvery - 1 // scopes that only read tidy up too
		m.nudged.Store(true)
	}
	m.lastStamp = rcatomic.Young | rcatomic.Word(h.stamps.Add(stampBlock)-stampBlock)
}

// End ends an outermost scope. It has to be deferred, so that it can turn a refused allocation
// into the result. Every operation comes here, hence the early way out for a scope that only read.
func (s *Scope) End(result *error) {
	m := s.m
	s.Mode = scopeClosed
	m.seat.Holder.Store(0)
	if m.young.Empty() && !m.counter.Pending() && m.path.Len == 0 && !m.cache.Traded && !m.nudged.Load() && !m.wary {
		h := m.heap
		if m.counts[tally.Uses].Add(1); h.config.Background {
			m.seat.Pin.ReleaseLazily() // the background goroutine is awake if anything waits for this
		} else {
			m.seat.Pin.Release()
		}
		if h.releases.Wanted() {
			h.help(true)
		}
		return
	}
	s.Span, s.Key, m.path.Len = 0, 0, 0
	var mistake error
	if m.wary = m.trail != nil; m.wary {
		mistake, m.trail = m.trail.End(&m.cache), nil
		*result = withMistake(*result, mistake)
	}
	m.young.Close()
	if m.counter.CloseLedger() && m.heap.config.Limit != 0 {
		m.heap.clock.Advance() // or the next scope would hold up that garbage when it needs the room
	}
	if m.counter.StoredFreed {
		m.counter.StoredFreed = false
		defer panic("rcheap: the scope has stored " + cell.Freed.String() + ". That field is now bad, and the heap with it; Config.Debug shows where")
	}
	if m.refused {
		m.refused = false
		defer m.leave(true)
		*result = withMistake(limit.Caught(recover(), *result), mistake)
		return
	}
	m.leave(true)
}

// withMistake adds what Debug has found, if anything, to the result of a scope.
func withMistake(result, mistake error) error {
	if mistake == nil || errors.Is(result, mistake) {
		return result
	}
	return errors.Join(result, mistake)
}

// Nest opens a scope within the innermost one, which the caller must Unnest. It returns nil
// after Close.
func (s *Scope) Nest() *Scope {
	m := s.open("open a nested scope")
	if !m.heap.Running() {
		return nil
	}
	m.dropShortcuts()
	m.innermost().Mode = scopeEnclosing
	m.young.Nest()
	var inner *Scope
	if len(m.spare) < scopeTurns {
		inner = &Scope{m: m}
	} else {
		inner = m.spare[0]
		m.spare = m.spare[:copy(m.spare, m.spare[1:])]
	}
	if m.lastStamp&m.stampMask == 0 {
		m.renew(&inner, m.young.Top)
	}
	m.lastStamp++
	m.young.Open(m.lastStamp)
	inner.Mode, inner.level = m.openMode, m.young.Top
	m.nested = append(m.nested, inner)
	return inner
}

// Unnest is End for a nested scope.
func (s *Scope) Unnest(result *error) {
	m := s.m
	s.Mode, s.Span, s.Key = scopeClosed, 0, 0
	if m.trail != nil {
		*result = withMistake(*result, m.trail.Unnest(m.young.Stamp))
	}
	m.young.Close()
	m.young.Unnest()
	if m.nested = m.nested[:len(m.nested)-1]; len(m.spare) < scopeTurns {
		m.spare = append(m.spare, s)
	}
	m.innermost().Mode = m.openMode
	if !m.tray.Empty() {
		defer m.heap.hooks.Run(m.tray.HandOver())
	}
	if m.refused {
		*result = limit.Caught(recover(), *result)
	}
}

// Keep is heap.Keep.
func (s *Scope) Keep(o rcatomic.Object, key typemap.Key) {
	s.open("keep an object").check(o, key)
	s.Lend(o)
}

// open returns the scope's mutator, or panics if the scope is not open.
func (s *Scope) open(action string) *Mutator {
	if s == nil || s.Mode == scopeClosed {
		panic(closedScope(action))
	}
	return s.m
}

// closedScope is the panic for an action through a closed Scope. Being a value and not a
// call, it lets open be inlined.
type closedScope string

func (action closedScope) Error() string {
	return "rcheap: cannot " + string(action) + ": the Scope is not open; use a Scope only inside the function that Do passed it to"
}
