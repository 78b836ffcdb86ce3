package typemap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

// mostFetched is how many targets of an object with many references are fetched together.
const mostFetched = 64

// FetchFew has the processor fetch what an object points to, if its references are so few that several
// may be followed, and does not wait for that. On Go's heap the misses on those targets would overlap by
// themselves. Here a store or an upgrade comes between them, which is too long for the processor to see past.
//
// The object may have died, as long as its cell is not free.
func FetchFew(o rcatomic.Object) {
	if t := Of(o.Kind()); t.Few != nil {
		t.fetchFew(o, 64)
	}
}

func (t *Type) fetchFew(o rcatomic.Object, size uintptr) {
	var buffer [wide - 1]rcatomic.Object
	if n := t.targets(o, buffer[:]); n != 0 {
		rcatomic.Prefetch(buffer[:n], size)
	}
}

// FetchHeaders does so for the headers of any object's first targets, which are about to be counted.
func FetchHeaders(o rcatomic.Object) {
	t, n := Of(o.Kind()), 0
	if t.Few != nil { // which spares clearing the longer buffer
		t.fetchFew(o, 1)
		return
	}
	var buffer [mostFetched]rcatomic.Object
	for at, count := o.Elements(&t.Layout); count > 0 && n < len(buffer) && t.First != nil; at, count = at+t.Size, count-1 {
		n += t.targets(o+rcatomic.Object(at), buffer[n:])
	}
	if n > 1 {
		rcatomic.Prefetch(buffer[:n], 1)
	}
}

// targets lists as many of those of an object or element as fit, and returns their number.
func (t *Type) targets(element rcatomic.Object, into []rcatomic.Object) (n int) {
	for e := t.First; e != nil && uint(n) < uint(len(into)); e = e.Next {
		if into[n] = rcatomic.Object(arena.Peek(uintptr(element) + uintptr(e.Offset))); into[n] != 0 {
			n++
		}
	}
	return n
}
