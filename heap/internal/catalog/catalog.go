// Package catalog records which types a heap has allocated, and their hooks.
package catalog

import (
	"fmt"
	"math"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"
	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Allocatable returns the type with a key, or says why it cannot be allocated.
func Allocatable(key typemap.Key) (*typemap.Type, error) {
	t, err := typemap.For(key)
	switch {
	case err != nil:
		return nil, fmt.Errorf("rcheap: cannot allocate %s: %w", typemap.Name(key.GoType()), err)
	case t.Abstract != "":
		return nil, fmt.Errorf("rcheap: cannot allocate %s: %s", t.Name, t.Abstract)
	}
	return t, nil
}

// Catalog is that record for one heap.
type Catalog struct {
	mu     sync.Mutex // makes a first use and an AddHook come in one order
	used   *xsync.MapOf[typemap.Key, rcatomic.Kind]
	hooks  *xsync.MapOf[typemap.Key, hooks.Func]
	hooked atomic.Bool
	serial atomic.Uint64
}

// New returns an empty Catalog.
func New() *Catalog {
	return &Catalog{used: xsync.NewMapOf[typemap.Key, rcatomic.Kind](), hooks: xsync.NewMapOf[typemap.Key, hooks.Func]()}
}

// AddHook gives a type that has not been used its one hook.
func (c *Catalog) AddHook(key typemap.Key, hook hooks.Func) error {
	name := typemap.Name(key.GoType())
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, used := c.used.Load(key); used {
		return fmt.Errorf("rcheap: %s has been allocated already; call OnRelease before its first Alloc", name)
	}
	if _, taken := c.hooks.LoadOrStore(key, hook); taken {
		return fmt.Errorf("rcheap: %s has a release hook already; do both jobs in one hook", name)
	}
	c.hooked.Store(true)
	return nil
}

// HasHooks reports whether any type has one.
func (c *Catalog) HasHooks() bool { return c.hooked.Load() }

// Serial returns 1, 2, 3 and so on, in place of random numbers where runs must repeat.
func (c *Catalog) Serial() uint64 { return c.serial.Inc() }

// HookOf returns the hook of an object that has one.
func (c *Catalog) HookOf(o rcatomic.Object) hooks.Func {
	hook, _ := c.hooks.Load(typemap.Of(o.Kind()).Key)
	return hook
}

// Use notes that a type is being allocated, and returns its Kind in this heap, with no class.
func (c *Catalog) Use(t *typemap.Type) rcatomic.Kind {
	if hooked, ok := c.used.Load(t.Key); ok {
		return t.Kind | hooked
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	var hooked rcatomic.Kind
	if _, ok := c.hooks.Load(t.Key); ok {
		hooked = cell.Hooked
	}
	c.used.Store(t.Key, hooked)
	return t.Kind | hooked
}

// Cache is one mutator's shortcut to a Catalog: a hash table that grows, and never drops a type. The
// zero value is empty.
type Cache struct {
	entries []Entry // a power of two, at most half of them in use
	used    int
}

// none is the Entry of no type.
var none Entry

// Entry is what allocating needs to know about a type.
type Entry struct {
	Key  typemap.Key
	Kind rcatomic.Kind // with the class of an object that has no elements
	// Plain is the size of a cell if Alloc may take one after another: the type is small,
	// and has no hook and no elements. Element is that of an element, if there are any and
	// it is small too and there is no hook.
	Plain   uint16
	Element uint8
	Growth  Growth // of the Lists that keep their elements in such arrays
}

// Entry returns the entry of a key, or one with no key, which is not to be changed.
func (c *Cache) Entry(key typemap.Key) *Entry {
	for i := uint(uint64(key) * 0x9E3779B97F4A7C15 >> 40); len(c.entries) != 0; i++ {
		if e := &c.entries[i&uint(len(c.entries)-1)]; e.Key == key || e.Key == 0 {
			return e
		}
	}
	return &none
}

func (c *Cache) grow() {
	old := c.entries
	c.entries = make([]Entry, max(16, 2*len(old)))
	for _, e := range old {
		if e.Key != 0 {
			*c.Entry(e.Key) = e
		}
	}
}

// LookUp returns the entry of a key. It panics if the type cannot be allocated.
func (c *Cache) LookUp(catalog *Catalog, key typemap.Key) *Entry {
	if e := c.Entry(key); e.Key == key {
		return e
	}
	t, err := Allocatable(key)
	if err != nil {
		panic(err.Error())
	}
	class := arena.ClassOf(t.FieldBytes(0) + rcatomic.FieldsOffset)
	kind := catalog.Use(t) | rcatomic.Kind(class)
	if c.used++; 2*c.used > len(c.entries) {
		c.grow()
	}
	e := c.Entry(key)
	*e = Entry{Key: key, Kind: kind}
	switch {
	case t.Size > math.MaxUint8 || e.Kind&cell.Hooked != 0:
	case t.Repeated:
		e.Element = uint8(t.Size)
	default:
		e.Plain = uint16(class.Size())
	}
	return e
}
