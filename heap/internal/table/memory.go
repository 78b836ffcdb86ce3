package table

import (
	"sync/atomic"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file holds the package's uses of unsafe. Each views a part of a Map as what
// typemap.MapLayout says it is. A part is reached only from a Map of its own type, holds no Go
// pointer, and stays in place until the scope ends.

func (t *Table) object() rcatomic.Object { return rcatomic.Object(uintptr(unsafe.Pointer(t))) }

type node typemap.Node

func nodeAt(o rcatomic.Object) *node { return (*node)(o.Pointer()) }

func (n *node) branch(digit int) *branch { return (*branch)(&n.Branches[digit]) }

// counters has the number of entries under each branch of the topmost node. They are a cache line
// apart, and apart from all that readers need.
type counters [typemap.Fanout]struct {
	atomic.Int64
	_ [56]byte
}

const countersSize = unsafe.Sizeof(counters{})

func (n *node) counters() *counters { return (*counters)(n.Counters.Load().Pointer()) }

func (g group) tags() *relaxed.Word { return (*relaxed.Word)(rcatomic.Object(g).Pointer()) }

// homes returns the home of each entry's hash, in a segment with key slots. Only the holder of the
// lock may use them.
func (s segment) homes(g group) *[typemap.GroupLen]uint16 {
	return (*[typemap.GroupLen]uint16)(unsafe.Add(rcatomic.Object(g).Pointer(), 8+typemap.GroupLen*s.EntrySize))
}

// bytesAt needs o+offset to lie within a cell even if n is zero.
func bytesAt(o rcatomic.Object, offset, n uintptr) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(o.Pointer(), offset)), n)
}

// Key points to a variable of a Map's key type, which is the table's to change.
type Key struct{ p unsafe.Pointer }

// KeyAt returns the Key for a variable.
func KeyAt[K comparable](key *K) Key { return Key{unsafe.Pointer(key)} }

// raw returns the text of a string, which must not be changed, or the memory of another key.
func (k Key) raw(l *layout) []byte {
	if l.Key.Text {
		text := *(*string)(k.p)
		return unsafe.Slice(unsafe.StringData(text), len(text))
	}
	return unsafe.Slice((*byte)(k.p), l.Key.Size)
}

// KeyFrom returns a copy of a key that All gave as bytes.
func KeyFrom[K comparable](bytes []byte, text bool) (key K) {
	if text {
		*(*string)(unsafe.Pointer(&key)) = string(bytes)
	} else {
		copy(unsafe.Slice((*byte)(unsafe.Pointer(&key)), unsafe.Sizeof(key)), bytes)
	}
	return key
}
