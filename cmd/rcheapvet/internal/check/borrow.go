package check

import (
	"go/token"
	"go/types"
	"maps"
)

// borrow says that a value is, or contains, something that is good only until a
// scope ends: an object pointer, a view or the Scope itself.
type borrow struct {
	// origin is the parameter that it came by: a Scope, or any other to which
	// some caller passes a borrow of the shape seed.
	origin *types.Var
	seed   shape
	shape  shape
	// via is set if a callback was given the borrow and returned this value, so
	// that only a caller can tell whether it is one.
	via callbackResult
}

type callbackResult struct {
	callback *types.Var
	index    int
}

// Two origins stand for a scope that a called function opens for itself.
var (
	// transient is that of what such a function will lend to a callback or a
	// loop body. Until then it is no danger.
	transient = types.NewParam(token.NoPos, nil, "transient", nil)
	// expiring is that of the same value once a named callback has it.
	expiring = types.NewParam(token.NoPos, nil, "expiring", nil)
)

// borrows is a set. One that a function returns is never changed.
type borrows map[borrow]bool

func union(sets ...borrows) borrows {
	var all borrows
	for _, set := range sets {
		if len(set) > 0 && all == nil {
			all = borrows{}
		}
		maps.Copy(all, set)
	}
	return all
}

func (set borrows) filter(keep func(borrow) bool) borrows {
	kept := maps.Clone(set)
	maps.DeleteFunc(kept, func(b borrow, _ bool) bool { return !keep(b) })
	return kept
}

func (set borrows) changed(change func(*borrow)) borrows {
	if len(set) == 0 {
		return nil
	}
	all := borrows{}
	for b := range set {
		change(&b)
		all[b] = true
	}
	return all
}

func (set borrows) scopes() borrows {
	return set.filter(func(b borrow) bool { return b.shape == aScope })
}

// as returns the borrows of a value of type t that points where these do.
func (set borrows) as(t types.Type) borrows {
	to := shapeOf(t)
	if to.Kind == plain {
		return nil
	}
	return set.changed(func(b *borrow) { b.shape = to })
}

// yielding returns the borrows of an iterator that gives these as value i.
func (set borrows) yielding(i int) borrows {
	return set.changed(func(b *borrow) { b.shape.Yield = i + 1 })
}

// yielded is the reverse of yielding.
func (set borrows) yielded(i int) borrows {
	return set.filter(func(b borrow) bool { return b.shape.Yield == i+1 }).changed(func(b *borrow) { b.shape.Yield = 0 })
}

// split parts the borrows that a value of type t is from those that it contains.
func (set borrows) split(t types.Type) (itself, contents borrows) {
	own := shapeOf(t)
	return set.filter(func(b borrow) bool { return b.shape.matches(own) }),
		set.filter(func(b borrow) bool { return !b.shape.matches(own) })
}

// part returns the borrows of a part, of type t, of a value of type whole. An
// object has none, since it holds no Go pointer.
func (set borrows) part(whole, t types.Type) borrows {
	_, contents := set.split(whole)
	return contents.filter(func(b borrow) bool { return b.shape.fits(t) })
}
