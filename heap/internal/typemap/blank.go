package typemap

import (
	"unsafe"

	"github.com/rcheap/rcheap/rcatomic"
)

// HeaderWords is the room that a blank copy keeps before the fields, so that a record
// can find its layout there as usual.
const HeaderWords = rcatomic.FieldsOffset / 8

// AppendBlank appends a copy of an object with nil in every slot. Its reads stay within the
// object's cell, which has at least one word of fields and a whole number of them.
func AppendBlank(words []uint64, o rcatomic.Object) []uint64 {
	t := Of(o.Kind())
	first, count := o.Elements(&t.Layout)
	words = append(words, 0, 0)
	start := uintptr(len(words))
	words = append(words, unsafe.Slice((*uint64)(o.Pointer()), max(1, (t.FieldBytes(count)+7)/8))...)
	*(*rcatomic.Kind)(unsafe.Pointer(&words[start-1])) = o.Kind()
	for at := first; count > 0 && t.Linked(); at, count = at+t.Size, count-1 {
		for _, offsets := range [...][]uint32{t.Strong, t.Weak} {
			for _, offset := range offsets {
				words[start+(at+uintptr(offset))/8] = 0
			}
		}
		for _, offset := range t.Owned {
			words[start+(at+uintptr(offset))/8-1] = 0 // the List's length
		}
	}
	return words
}
