package typemap

import "sync/atomic"

const maxExtent = 1024

// Extent is a guess at how many bytes, from its first object on, a structure takes that an
// array of some type points to. It is only a hint for prefetching. The zero value is none.
type Extent struct{ bytes atomic.Uint32 }

// Note moves the guess towards what one structure took.
func (e *Extent) Note(bytes uintptr) {
	if old := e.bytes.Load(); old != uint32(min(bytes, maxExtent)) {
		e.bytes.Store((3*old + uint32(min(bytes, maxExtent)) + 2) / 4)
	}
}

// Bytes returns the guess.
func (e *Extent) Bytes() uintptr { return uintptr(e.bytes.Load()) }
