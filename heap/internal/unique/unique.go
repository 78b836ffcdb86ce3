// Package unique remembers what Edit needs to tell that no other scope can have borrowed
// an object.
package unique

import (
	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const pathLen = 64

// Path is the way by which Edit has walked down in one scope. No other scope can have
// borrowed those objects, nor so their children through them. The zero value is empty.
type Path struct {
	Len     int // the oldest are overwritten
	objects [pathLen]rcatomic.Object
}

// Push adds an object at the end.
func (p *Path) Push(o rcatomic.Object) {
	p.objects[uint(p.Len)%pathLen] = o
	p.Len++
}

// Last returns the end of a path that is not empty.
func (p *Path) Last() rcatomic.Object { return p.objects[uint(p.Len-1)%pathLen] }

// PopTo reports whether o is on the path, or holds the elements of a List in an object that
// is. If so it makes o the end.
func (p *Path) PopTo(o rcatomic.Object) bool {
	for n := p.Len; n > max(0, p.Len-pathLen); n-- {
		on := p.objects[uint(n-1)%pathLen]
		if on == o {
			p.Len = n
			return true
		}
		for slot := range on.Slots(typemap.Of(on.Kind()).Owned) {
			if slot.Load() == o {
				p.Len = n
				p.Push(o)
				return true
			}
		}
	}
	return false
}

// Borrows records, for each of a few groups of Refs, the number of the last of a mutator's
// scopes that read one. A false match only makes Edit copy.
type Borrows [64]relaxed.Word

// Note says that the scope with a number has read the Ref with an index.
func (b *Borrows) Note(index uint32, scope uint64) { b[index%uint32(len(b))].Store(scope + 1) }

// Has reports whether the scope with a number may have.
func (b *Borrows) Has(index uint32, scope uint64) bool { return b[index%uint32(len(b))].Load() > scope }
