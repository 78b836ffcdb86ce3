package rcatomic

import (
	"errors"
	"sync"
)

// Layout is the field map of a type: where its objects keep their references.
// It must not change once it is registered.
type Layout struct {
	// Size is the size of the fields in bytes, or of one element if Repeated.
	Size uintptr
	// Strong and Weak are the offsets of the slots, each a multiple of 8.
	Strong, Weak []uint32
	// Repeated says that the fields are a 64-bit length and that many elements.
	Repeated bool
	// Acyclic says that no object of the type can be part of a cycle.
	Acyclic bool
}

// Kind leads from an object to its Layout. Its low 8 bits are zero when it
// comes from Register, and are free for the allocator.
type Kind uint32

const (
	kindAcyclic Kind = 1 << 8
	kindIDShift      = 12
)

// Acyclic returns the layout's Acyclic without loading the layout.
func (k Kind) Acyclic() bool { return k&kindAcyclic != 0 }

// layoutTable holds addresses, not pointers, so that Go's collector does not
// scan it in every cycle. An entry is written once, before its Kind is known.
var layoutTable [1 << (32 - kindIDShift)]uintptr

var registry struct {
	sync.Mutex
	layouts []*Layout
}

// Register keeps l for the life of the process and returns its Kind, which is
// never zero. It fails after about a million layouts.
func Register(l *Layout) (Kind, error) {
	registry.Lock()
	defer registry.Unlock()
	id := len(registry.layouts) + 1
	if id == len(layoutTable) {
		return 0, errors.New("the process has registered too many object layouts")
	}
	registry.layouts = append(registry.layouts, l)
	layoutTable[id] = layoutAddress(l)
	kind := Kind(id) << kindIDShift
	if l.Acyclic {
		kind |= kindAcyclic
	}
	return kind, nil
}
