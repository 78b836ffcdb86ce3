package heap

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/bulk"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// List is a growable array. The zero value is empty. It may be an object of its
// own, from Alloc, or a field of one. E is as for Array, and may hold Lists.
//
// A pointer to an element, or a Slice, is part of the list until Append, Insert,
// Grow or Clip moves the elements to other memory. After that it may still be read,
// but a store through it is lost. Debug reports such a store, unless it writes plain
// data that was there already. A call that is refused memory leaves the list as
// it was.
//
// Like a slice, a List needs the user's own synchronisation between a goroutine
// that changes its length, capacity or order and any other. Without it, elements
// may be lost or read as nil, but the heap stays intact. It must not be copied.
type List[E any] struct {
	length int
	_      typemap.Owner
	items  Field[Array[E]]
}

// Len returns the number of elements.
func (l *List[E]) Len() int { return checkedLength(l.length) }

// At returns the element at index i. It panics if i is out of range.
func (l *List[E]) At(s *Scope, i int) *E {
	if i < 0 || i >= l.length {
		panic(indexError{i, l.length})
	}
	return l.items.Load(s).At(i)
}

// Slice returns the elements without copying them; see Array.Slice.
func (l *List[E]) Slice(s *Scope) []E {
	if n := l.Len(); n > 0 {
		return l.items.Load(s).Slice()[:n:n]
	}
	return nil
}

// All yields each index with its element. Like a loop from 0 to Len, it sees the
// changes that its body makes.
func (l *List[E]) All(s *Scope) iter.Seq2[int, *E] {
	return func(yield func(int, *E) bool) {
		for i := 0; i < l.Len(); i++ {
			if !yield(i, l.At(s, i)) {
				return
			}
		}
	}
}

// Append adds a zeroed element and returns it, for the caller to fill in.
func (l *List[E]) Append(s *Scope) *E {
	n, items := l.Len(), l.items.Load(s)
	if items == nil || n >= items.Len() {
		items = l.resize(s, n, s.core().NextCapacity(typemap.KeyOf[Array[E]](), n))
	}
	l.length = n + 1
	return items.At(n)
}

// Insert is like Append, but the new element has index i, and those from i on move
// up by one. It panics if i is negative or more than Len.
func (l *List[E]) Insert(s *Scope, i int) *E {
	n := l.Len()
	if i < 0 || i > n {
		panic(indexError{i, n})
	}
	l.Append(s)
	items := objectOf(l.items.Load(s))
	bulk.MoveElements(s.core(), items, i+1, i, n-i)
	bulk.ClearElements(s.core(), items, i, i+1)
	return l.At(s, i)
}

// Delete removes the elements from i up to but not including j, drops their
// references, and moves the later ones down. It panics unless 0 <= i <= j <= Len.
func (l *List[E]) Delete(s *Scope, i, j int) {
	n := l.Len()
	if i < 0 || i > j || j > n {
		panic(fmt.Sprintf("rcheap: elements %d up to %d are out of range for length %d", i, j, n))
	}
	if items := objectOf(l.items.Load(s)); i < j {
		bulk.MoveElements(s.core(), items, i, j, n-j)
		bulk.ClearElements(s.core(), items, n-(j-i), n)
		l.length = n - (j - i)
	}
}

// Truncate shortens the list to n elements and drops the references in the
// others. It panics if n is negative or more than Len.
func (l *List[E]) Truncate(s *Scope, n int) {
	length := l.Len()
	if n < 0 || n > length {
		panic(indexError{n, length})
	}
	l.Delete(s, n, length)
}

// Swap exchanges two elements. It panics if either index is out of range.
func (l *List[E]) Swap(s *Scope, i, j int) {
	for _, index := range [...]int{i, j} {
		if index < 0 || index >= l.length {
			panic(indexError{index, l.length})
		}
	}
	bulk.SwapElements(s.core(), objectOf(l.items.Load(s)), i, j)
}

// SortFunc sorts the list as slices.SortStableFunc would. No element moves until
// the last comparison is over, so a panic in compare leaves the list as it was. It
// takes one word of Go's heap for each element while it runs.
func (l *List[E]) SortFunc(s *Scope, compare func(a, b *E) int) {
	elements, items := l.Slice(s), l.items.Load(s)
	order := make([]int, len(elements))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(compare(&elements[i], &elements[j]), i-j) })
	if l.Len() != len(order) || l.items.Load(s) != items {
		panic("rcheap: the List changed while SortFunc was comparing its elements")
	}
	bulk.PermuteElements(s.core(), objectOf(items), order)
}

// Grow makes room for n more elements, which can then be added without moving the
// others or being refused. It panics if n is negative.
func (l *List[E]) Grow(s *Scope, n int) {
	length := l.Len()
	if n < 0 || n > math.MaxInt-length {
		panic(fmt.Sprintf("rcheap: cannot grow a List by %d: that is negative or overflows the address space", n))
	}
	if length+n > l.capacity(s) {
		l.resize(s, length, length+max(n, length))
	}
}

// Clip gives up the room that the list does not use. Unless the list is empty, it
// first allocates room for just its elements.
func (l *List[E]) Clip(s *Scope) {
	if n := l.Len(); n < l.capacity(s) {
		l.resize(s, n, n)
	}
}

func (l *List[E]) capacity(s *Scope) int {
	if items := l.items.Load(s); items != nil {
		return items.Len()
	}
	return 0
}

func (l *List[E]) resize(s *Scope, length, capacity int) *Array[E] {
	return pointerTo[Array[E]](bulk.ResizeList(s.core(), addressOf(&l.items), typemap.KeyOf[Array[E]](), length, capacity))
}
