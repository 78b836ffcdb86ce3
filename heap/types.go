package heap

import (
	"fmt"
	"math"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Register reports whether T can be allocated, and if not, which field is at
// fault and what to use instead. It is optional: Alloc makes the same check and
// panics with the same message.
//
// T may be a number, array or struct made of plain data, Fields, WeakFields and
// Lists, nested to any depth.
func Register[T any](h *Heap) error {
	if h.stage.Load() != running {
		return ErrClosed
	}
	_, err := allocatable(typemap.KeyOf[T]())
	return err
}

func allocatable(key typemap.Key) (*typemap.Type, error) {
	t, err := typemap.For(key)
	switch {
	case err != nil:
		return nil, fmt.Errorf("rcheap: cannot allocate %s: %w", typemap.Name(key.GoType()), err)
	case t.Abstract != "":
		return nil, fmt.Errorf("rcheap: cannot allocate %s: %s", t.Name, t.Abstract)
	}
	return t, nil
}

// typeUses records which types a heap has allocated, and their hooks.
type typeUses struct {
	mu    sync.Mutex // makes a first Alloc and an OnRelease come in one order
	kinds *xsync.MapOf[typemap.Key, rcatomic.Kind]
	hooks *xsync.MapOf[typemap.Key, hookFunc]
}

func (u *typeUses) init() {
	u.kinds = xsync.NewMapOf[typemap.Key, rcatomic.Kind]()
	u.hooks = xsync.NewMapOf[typemap.Key, hookFunc]()
}

// use returns the Kind that objects with the key get in this heap.
func (u *typeUses) use(key typemap.Key) rcatomic.Kind {
	if kind, ok := u.kinds.Load(key); ok {
		return kind
	}
	t, err := typemap.For(key)
	if key != recordKey {
		t, err = allocatable(key)
	}
	if err != nil {
		panic(err.Error())
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	kind := t.Kind
	if _, ok := u.hooks.Load(key); ok {
		kind |= kindHooked
	}
	u.kinds.Store(key, kind)
	return kind
}

const (
	typeCacheBits = 7
	typeCacheLen  = 1 << typeCacheBits
)

// typeEntry is what allocating needs to know about a type.
type typeEntry struct {
	key    typemap.Key
	kind   rcatomic.Kind
	linked bool
	// plainCell is the size of a cell if Alloc may take one after another: the
	// type is small, and has no hook and no elements.
	plainCell uint16
}

func (m *mutator) typeEntry(key typemap.Key) *typeEntry {
	return &m.typeCache[uint64(key)*goldenRatio>>(64-typeCacheBits)]
}

func (m *mutator) lookUp(key typemap.Key) *typeEntry {
	e := m.typeEntry(key)
	if e.key == key {
		return e
	}
	if key == recordKey {
		_, err := allocatable(key)
		panic(err.Error())
	}
	kind := m.heap.types.use(key)
	t := typemap.Of(kind)
	class := arena.ClassOf(fieldBytes(t, 0) + rcatomic.FieldsOffset)
	*e = typeEntry{key: key, kind: kind | rcatomic.Kind(class), linked: t.Linked()}
	if t.Size <= math.MaxUint8 && !t.Repeated && kind&kindHooked == 0 {
		e.plainCell = uint16(class.Size())
	}
	return e
}
