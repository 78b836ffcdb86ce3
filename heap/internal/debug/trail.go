package debug

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file finds the scope that uses another's pointer and outlives it.
//
//  1. Each outermost scope has a Trail of the objects that it was given.
//  2. When it uses an object that is not there, it has borrowed it. The lenders are the open
//     scopes that have it in theirs.
//  3. It keeps their leases, so no shared object that they could see is freed. A young one is
//     freed regardless, but is spared from poison and reuse.
//  4. If it ends after all the lenders of an object, it ends with an error.

// origin says how a scope came by an object.
type origin uint8

const (
	unknown  origin = iota
	own             // its own pin protects the object
	derived         // loaded from an object that is not its own
	borrowed        // not given at all
)

// trails is the open scopes of a heap. Its lock is taken before that of a Trail.
type trails struct {
	borrowing atomic.Int32 // len(borrowers)

	mu              sync.Mutex
	open, borrowers map[*Trail]bool
	leases          leases
}

// Trail is what Debug knows about an outermost scope and those nested in it. Its methods are for
// that scope's goroutine.
type Trail struct {
	guard *Guard
	loans map[rcatomic.Object]loan
	// young lists the young ones of the outgrown arrays, by the stamp of their scope.
	young map[rcatomic.Word][]rcatomic.Object

	// The lock of trails guards these.
	lease   *lease
	kept    map[*lease]bool // the lenders'
	spared  []quarantined
	mistake error

	mu       sync.Mutex // guards these
	given    map[rcatomic.Object]origin
	outgrown map[rcatomic.Object]uint64 // with the digest of each
}

type loan struct {
	typeName string
	lenders  []*Trail
}

// Begin returns the Trail of a scope that has pinned the clock and has seen no object yet.
func (g *Guard) Begin(clock *epoch.Clock) *Trail {
	all := &g.trails
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open == nil {
		all.open, all.borrowers, all.leases.clock = map[*Trail]bool{}, map[*Trail]bool{}, clock
	}
	t := &Trail{guard: g, lease: all.leases.take(), given: map[rcatomic.Object]origin{}}
	all.open[t] = true
	return t
}

func (t *Trail) originOf(o rcatomic.Object) origin {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.given[o]
}

func (t *Trail) set(o rcatomic.Object, how origin) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.given[o] = how
}

func (t *Trail) add(o rcatomic.Object, how origin) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.given[o] == unknown {
		t.given[o] = how
	}
}

// Give notes an object that the scope has allocated, or has come by in a way that settles no loan.
func (t *Trail) Give(o rcatomic.Object) { t.add(o, own) }

// Reach notes an object that the scope has found by itself, through references that are counted.
// If it had borrowed the object, it needs the lenders no longer, provided that one is still open.
func (t *Trail) Reach(o rcatomic.Object) {
	if l, ok := t.loans[o]; ok {
		all := &t.guard.trails
		all.mu.Lock()
		defer all.mu.Unlock()
		if all.overdue(l) {
			return
		}
		delete(t.loans, o)
	}
	t.set(o, own)
}

// Load notes that the scope has found o in a slot of owner, which it has checked with Use.
func (t *Trail) Load(owner, o rcatomic.Object) {
	switch w := owner.Header().Load(); {
	case w&rcatomic.Young == 0 && (w&rcatomic.Static != 0 || t.originOf(owner) == own):
		t.Reach(o)
	case t.originOf(owner) == own:
		t.Give(o)
	default:
		t.add(o, derived)
	}
}

// Use comes before the scope does something with an object that has not been freed. It panics
// if no open scope was given the object. The action reads as in "cannot use".
func (t *Trail) Use(o rcatomic.Object, action string) {
	if w := o.Header().Load(); w&(rcatomic.Young|rcatomic.Static) == rcatomic.Static || t.originOf(o) != unknown {
		return
	}
	if name := typemap.Of(o.Kind()).Name; !t.borrow(o, name) {
		panic(fmt.Sprintf("rcheap: cannot %s a %s through a pointer that has outlived the scope that gave it; "+
			"keep the object with Retain, and pass a Ref from one Do to another", action, name))
	}
}

// borrow reports whether it has found lenders for o.
func (t *Trail) borrow(o rcatomic.Object, typeName string) bool {
	all := &t.guard.trails
	all.mu.Lock()
	defer all.mu.Unlock()
	var lenders []*Trail
	for other := range all.open {
		how := other.originOf(o)
		if how != own && how != derived {
			continue
		}
		lenders = append(lenders, other)
		if t.keep(other.lease); how == derived {
			for l := range other.kept {
				t.keep(l)
			}
		}
		t.inheritOutgrown(other, o)
	}
	if lenders == nil {
		return false
	}
	if t.loans == nil {
		t.loans, all.borrowers[t] = map[rcatomic.Object]loan{}, true
		all.borrowing.Inc()
	}
	t.loans[o] = loan{typeName, lenders}
	t.set(o, borrowed)
	return true
}

func (t *Trail) keep(l *lease) {
	if t.kept == nil {
		t.kept = map[*lease]bool{}
	}
	if !t.kept[l] {
		t.kept[l] = true
		l.holders++
	}
}

func (all *trails) overdue(l loan) bool {
	return !slices.ContainsFunc(l.lenders, func(lender *Trail) bool { return all.open[lender] })
}

// spare reports whether a borrower has taken charge of a freed object that it may still read.
func (all *trails) spare(o rcatomic.Object, q quarantined) bool {
	if all.borrowing.Load() == 0 {
		return false
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	for t := range all.borrowers {
		if how := t.originOf(o); how == derived || how == borrowed {
			if t.spared = append(t.spared, q); t.mistake == nil {
				t.mistake = outlived(q.typeName)
			}
			return true
		}
	}
	return false
}

// End comes before the scope frees its objects and unpins. It returns the scope's mistake, if any.
func (t *Trail) End(c *arena.Cache) error {
	lost := t.checkOutgrown()
	t.leave()
	for _, q := range t.spared {
		t.guard.quarantine(c, q)
	}
	return cmp.Or(t.mistake, lost)
}

func (t *Trail) leave() {
	all := &t.guard.trails
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, l := range t.loans {
		if t.mistake == nil && all.overdue(l) {
			t.mistake = outlived(l.typeName)
		}
	}
	if delete(all.open, t); t.loans != nil {
		delete(all.borrowers, t)
		all.borrowing.Dec()
	}
	for l := range t.kept {
		all.leases.drop(l)
	}
	all.leases.drop(t.lease)
	t.given, t.loans = nil, nil // a borrower may name the Trail for long
}

func outlived(typeName string) error {
	return fmt.Errorf("rcheap: this scope used a pointer to a %s that another scope gave it, and outlived that scope; "+
		"without Debug that is a use after free: end this Do first, or pass it a Ref", typeName)
}
