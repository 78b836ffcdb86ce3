package heap

import (
	"strconv"
	"strings"

	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// String is an object that holds immutable text, so it is safe from any
// goroutine. It is used only through a pointer.
type String struct{ length typemap.TextLength }

func newString(s *Scope, length int) *String {
	return pointerTo[String](s.core().AllocateElements(typemap.KeyOf[String](), length, 0))
}

// NewString returns a String with a copy of text.
func NewString(s *Scope, text string) *String {
	t := newString(s, len(text))
	copy(t.bytes(), text)
	return t
}

// StringOf is NewString for bytes. Unlike a conversion to string, it takes nothing
// from Go's heap.
func StringOf(s *Scope, text []byte) *String {
	t := newString(s, len(text))
	copy(t.bytes(), text)
	return t
}

// Concat returns a new String with the parts one after another.
func Concat(s *Scope, parts ...*String) *String {
	length := 0
	for _, part := range parts {
		length += part.Len()
	}
	t := newString(s, length)
	rest := t.bytes()
	for _, part := range parts {
		rest = rest[copy(rest, part.bytes()):]
	}
	return t
}

// FormatInt returns n in decimal.
func FormatInt(s *Scope, n int64) *String {
	var buffer [20]byte
	return NewString(s, string(strconv.AppendInt(buffer[:0], n, 10)))
}

// FormatFloat returns the shortest text that reads back as x.
func FormatFloat(s *Scope, x float64) *String {
	var buffer [32]byte
	return NewString(s, string(strconv.AppendFloat(buffer[:0], x, 'g', -1, 64)))
}

// Len returns the length in bytes. A nil *String is empty, here and in every
// other method.
func (t *String) Len() int {
	if t == nil {
		return 0
	}
	return checkedLength(int(t.length))
}

// String returns a copy of the text, which outlives the scope.
func (t *String) String() string { return string(t.bytes()) }

// Compare returns -1, 0 or +1 as t sorts before, with or after other.
func (t *String) Compare(other *String) int { return strings.Compare(t.View(), other.View()) }
