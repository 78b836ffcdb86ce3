package table

import (
	"encoding/binary"
	"math"

	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/rcatomic"
)

// bytes returns the form in which a key is hashed, compared and stored. Two keys have the same
// bytes just if they are equal in Go, except that one with a NaN in it does not equal itself.
func (k Key) bytes(l *layout) (key []byte, equalsItself bool) {
	if key = k.raw(l); len(l.Key.Ignored)+len(l.Key.Floats) == 0 {
		return key, true
	}
	for _, r := range l.Key.Ignored {
		clear(key[r.Start:r.End])
	}
	for _, r := range l.Key.Floats {
		if number := key[r.Start:r.End]; floatIn(number) == 0 {
			clear(number)
		}
	}
	return key, !l.hasNaN(key)
}

func (l *layout) hasNaN(key []byte) bool {
	for _, r := range l.Key.Floats {
		if math.IsNaN(floatIn(key[r.Start:r.End])) {
			return true
		}
	}
	return false
}

func floatIn(number []byte) float64 {
	if len(number) == 4 {
		return float64(math.Float32frombits(binary.NativeEndian.Uint32(number)))
	}
	return math.Float64frombits(binary.NativeEndian.Uint64(number))
}

// A key object is a byte of length and then the key. For a key of longKey bytes or more, that
// byte is longKey, the length is in the second word and the key follows that.
const longKey = math.MaxUint8

func newKeyObject(s *engine.Scope, l *layout, key []byte) rcatomic.Object {
	n, start := uintptr(len(key)), uintptr(1)
	if n >= longKey {
		start = 16
	}
	o := s.AllocatePart(l.KeyObject, start+n)
	if bytesAt(o, 0, 1)[0] = byte(min(n, longKey)); n >= longKey {
		*o.Slot(8) = rcatomic.Slot(n)
	}
	copy(keyIn(o), key)
	return o
}

func keyIn(o rcatomic.Object) []byte {
	if n := bytesAt(o, 0, 1)[0]; n < longKey {
		return bytesAt(o, 1, uintptr(n))
	}
	return bytesAt(o, 16, uintptr(*o.Slot(8)))
}
