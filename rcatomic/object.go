package rcatomic

import (
	"iter"
	"sync/atomic"
	"unsafe"
)

// Object is the address of an object's fields. Zero is nil. In memory:
//
//	+0   Header
//	+8   meta: Kind (32 bits), then the mark (32 bits)
//	+16  fields
//
// The memory must be 8-byte aligned, hold no Go pointers and stay in place
// while an Object names it. Every use of unsafe in this file rests on that:
// such an address may be kept as an integer and turned back into a pointer.
type Object uintptr

// FieldsOffset is the distance from an object's header to its fields.
const FieldsOffset = 16

// Pointer returns the address of the fields.
//
// It reinterprets the word rather than converting it: under the race detector a
// heap lives in Go memory, and checkptr refuses a conversion that points there.
func (o Object) Pointer() unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&o)) }

// Header returns the object's header.
func (o Object) Header() *Header { return (*Header)(unsafe.Add(o.Pointer(), -FieldsOffset)) }

// Init sets the value with a plain write, for the one goroutine that can reach
// the object.
func (h *Header) Init(w Word) { *(*Word)(unsafe.Pointer(h)) = w }

// Format writes the header and meta words of a new object.
func (o Object) Format(w Word, kind Kind) {
	words := (*struct {
		header Word
		kind   Kind
		mark   uint32
	})(unsafe.Add(o.Pointer(), -FieldsOffset))
	words.header, words.kind, words.mark = w, kind, 0
}

// Kind returns what Format was given.
func (o Object) Kind() Kind { return *(*Kind)(unsafe.Add(o.Pointer(), -8)) }

// Mark returns the half of the meta word that belongs to the object's host.
func (o Object) Mark() *uint32 { return (*uint32)(unsafe.Add(o.Pointer(), -4)) }

// Slot returns the word at an offset within the fields.
func (o Object) Slot(offset uintptr) *Slot { return (*Slot)((o + Object(offset)).Pointer()) }

// Elements says how often l's field map applies to the object, and at which
// offset first. Each further element is l.Size bytes on.
func (o Object) Elements(l *Layout) (first, count uintptr) {
	if l.Repeated {
		return 8, *(*uintptr)(o.Pointer())
	}
	return 0, 1
}

// Slots yields the slots at the given offsets, the Strong or the Weak of the
// object's layout, in each of its elements.
func (o Object) Slots(offsets []uint32) iter.Seq[*Slot] {
	return func(yield func(*Slot) bool) {
		if len(offsets) == 0 {
			return
		}
		l := o.Kind().Layout()
		for at, n := o.Elements(l); n > 0; at, n = at+l.Size, n-1 {
			for _, offset := range offsets {
				if !yield(o.Slot(at + uintptr(offset))) {
					return
				}
			}
		}
	}
}

// Slot is a field that refers to an object. It is read and written with plain
// accesses only while one goroutine can reach its owner.
type Slot uintptr

// Load returns the target.
func (s *Slot) Load() Object { return Object(atomic.LoadUintptr((*uintptr)(s))) }

// Swap replaces the target and returns the old one.
func (s *Slot) Swap(o Object) Object { return Object(atomic.SwapUintptr((*uintptr)(s), uintptr(o))) }

// CompareAndSwap replaces the target with next if it is still old.
func (s *Slot) CompareAndSwap(old, next Object) bool {
	return atomic.CompareAndSwapUintptr((*uintptr)(s), uintptr(old), uintptr(next))
}

// Layout returns the layout that k was registered for. The registry keeps it
// alive, and Go's collector does not move it.
func (k Kind) Layout() *Layout { return (*Layout)(Object(layoutTable[k>>kindIDShift]).Pointer()) }

func layoutAddress(l *Layout) uintptr { return uintptr(unsafe.Pointer(l)) }
