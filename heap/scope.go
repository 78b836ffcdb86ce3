package heap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

type scopeMode uint8

const (
	scopeClosed    scopeMode = iota
	scopeInnermost           // the fast paths apply
	scopeChecked             // innermost, in Debug
	scopeEnclosing           // a nested scope is open
)

// Scope is the span of time in which objects may be used. It is valid only
// within the function that Do passed it to, and only on that goroutine.
type Scope struct {
	shortcuts
	// Where Alloc finds its next cell, and how it formats it.
	bin      *arena.Bin
	cellSize uintptr
	head     cellHead

	m     *mutator
	level *level
	next  *Scope // whose turn it is at this level when this one has closed
	mode  scopeMode
}

// shortcuts are what the fast paths look at. They are zero unless the scope is
// innermost and has allocated since it last published.
type shortcuts struct {
	// Every object in the span bytes from lo is a young one of this scope, so a
	// store there needs no other check.
	lo, span uintptr
	// The type that Alloc is ready for.
	key typemap.Key
}

// level is what a mutator keeps for the scopes at one depth of nesting.
type level struct {
	depth int
	// stamp is the header of the open scope's young objects. A deeper level's
	// is greater, and none is used twice.
	stamp rcatomic.Word
	runs  []youngRun
	young uintptr // objects that carry the stamp, less those still in the bins
	// mixed says that the runs cannot be freed whole: some of their objects have
	// left the level, or have hooks.
	mixed bool
	// watched lists weak slots in longer-lived young objects that may point to
	// objects of this level.
	watched []*rcatomic.Slot

	// Scopes take turns, so that one kept by mistake is seen to be closed
	// although its level is in use again.
	scope *Scope
}

func (l *level) init(m *mutator, depth int) {
	l.depth = depth
	scopes := make([]Scope, max(3, 61>>depth))
	for i := range scopes {
		scopes[i] = Scope{m: m, level: l, next: &scopes[(i+1)%len(scopes)]}
	}
	l.scope = &scopes[0]
}

// Do runs fn in a scope nested in s, and frees what it allocated and nothing
// kept when fn ends. An object survives that is stored in an object of an
// enclosing scope, or that is allocated, loaded or kept through an enclosing Scope.
//
// References that fn drops from shared objects take effect when the outermost
// scope ends, since it may have borrowed their targets.
func (s *Scope) Do(fn func(*Scope) error) (err error) {
	m := s.open("open a nested scope")
	if m.heap.stage.Load() != running {
		return ErrClosed
	}
	outer := m.top
	enclosing := outer.scope
	mode := enclosing.mode
	m.closeRuns()
	enclosing.mode = scopeEnclosing
	if outer.depth+1 == len(m.levels) {
		l := new(level)
		l.init(m, len(m.levels))
		m.levels = append(m.levels, l)
	}
	m.top = m.levels[outer.depth+1]
	defer func() {
		m.closeLevel()
		m.top, m.stamp, enclosing.mode = outer, outer.stamp, mode
		if m.hooks != nil {
			defer m.heap.hooks.run(m.handOverHooks())
		}
		if m.refused {
			err = caught(recover(), err)
		}
	}()
	if m.lastStamp&m.stampMask == 0 {
		m.renew()
	}
	return fn(m.openLevel(m.top))
}

// Keep makes the object at p, and what it reaches, last as long as s, and returns
// p. It is how a nested scope hands a result to an enclosing one.
func Keep[T any](s *Scope, p *T) *T {
	if o := objectOf(p); o != 0 {
		s.open("keep an object").check(o, typemap.KeyOf[T]())
		s.lend(o)
	}
	return p
}

// run runs fn in an outermost scope, on a mutator that was claimed with a pin.
// It is the path that every operation takes, hence the early way out for a scope
// that only read.
//
//go:noinline
func (m *mutator) run(fn func(*Scope) error) (err error) {
	h := m.heap
	// Close sets the stage and then looks at the pins.
	if h.stage.Load() != running {
		m.leave(false)
		return ErrClosed
	}
	if m.lastStamp&m.stampMask == 0 {
		m.renew()
	}
	defer func() {
		if m.touched|uint64(m.base.young)|uint64(len(m.log)|m.exclusive.count) == 0 && !m.cache.Traded && !m.nudged.Load() {
			m.base.scope.mode = scopeClosed
			m.counts[uses].Add(1)
			if m.state.Store(0); m.heap.grace.pending.Load() != 0 {
				m.heap.helpPending(true)
			}
			return
		}
		m.closeLevel()
		m.upgraded, m.exclusive.count = 0, 0
		if m.refused {
			m.refused = false
			defer m.leave(true)
			err = caught(recover(), err)
			return
		}
		m.leave(true)
	}()
	return fn(m.openLevel(&m.base))
}

// stampBlock is how many stamps a mutator takes from the heap at a time.
const stampBlock = 1 << 16

// renew takes more stamps. In Debug it is called for every scope, and sees to it
// that no Scope is used twice.
func (m *mutator) renew() {
	if m.heap.debug != nil {
		m.top.scope = &Scope{next: &Scope{m: m, level: m.top}}
	}
	m.lastStamp = rcatomic.Young | rcatomic.Word(m.heap.stamps.Add(stampBlock)-stampBlock)
}

// openLevel opens a scope at the top level, l. The mutator has a stamp left.
func (m *mutator) openLevel(l *level) *Scope {
	m.lastStamp++
	l.stamp, m.stamp = m.lastStamp, m.lastStamp
	s := l.scope.next
	l.scope, s.mode = s, m.openMode
	return s
}

func (m *mutator) closeLevel() {
	l := m.top
	l.scope.mode = scopeClosed
	if m.touched != 0 {
		m.closeRuns()
	}
	if l.young != 0 || len(l.watched) != 0 {
		m.freeYoung(l)
	}
	l.mixed = false
}

// open returns the scope's mutator, or panics if the scope is not open.
func (s *Scope) open(action string) *mutator {
	if s == nil || s.mode == scopeClosed {
		panic(closedScope(action))
	}
	return s.m
}

// closedScope is the panic for an action through a closed Scope. Being a value
// and not a call, it lets open be inlined.
type closedScope string

func (action closedScope) Error() string {
	return "rcheap: cannot " + string(action) + ": the Scope is not open; use a Scope only inside the function that Do passed it to"
}
