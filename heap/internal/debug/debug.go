// Package debug holds what Config.Debug adds to a heap.
package debug

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// poison makes lengths negative and pointers impossible.
	poison        = 0xDE
	maxQuarantine = 32 << 20
)

// Guard poisons freed objects and keeps their cells from reuse for a while, so that a
// pointer kept past its scope reads nonsense and its writes are found.
type Guard struct {
	Stacks   Stacks
	arena    *arena.Arena
	capacity uintptr
	trails   trails

	mu     sync.Mutex
	cells  []quarantined // oldest first
	size   uintptr
	damage error // the first write to a freed object that was found
}

type quarantined struct {
	arena.Run
	class    arena.Class
	typeName string
}

// New returns the Guard of a heap with a limit, or with none for zero.
func New(a *arena.Arena, limit int64) *Guard {
	g := &Guard{arena: a, capacity: maxQuarantine}
	if limit != 0 {
		g.capacity = min(g.capacity, uintptr(limit/8))
	}
	g.Stacks.init()
	return g
}

func fields(r arena.Run) []byte {
	return arena.Bytes(uintptr(cell.Object(r.Start)), r.Size()-rcatomic.FieldsOffset)
}

// Poison poisons an object that has died, though its memory may have to stay.
func (g *Guard) Poison(o rcatomic.Object) {
	fields := fields(cell.Run(g.arena, o))
	for i := range fields {
		fields[i] = poison
	}
}

// Quarantine takes a freed object. Older ones may go to the cache.
func (g *Guard) Quarantine(c *arena.Cache, o rcatomic.Object) {
	g.quarantine(c, quarantined{cell.Run(g.arena, o), cell.ClassOf(o.Kind()), typemap.Of(o.Kind()).Name})
}

func (g *Guard) quarantine(c *arena.Cache, q quarantined) {
	o := cell.Object(q.Start)
	if g.trails.spare(o, q) {
		return
	}
	g.Poison(o)
	g.Evict(c, g.capacity)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.cells = append(g.cells, q)
	g.size += q.Size()
}

// Evict frees the oldest cells until no more than keep bytes are left.
func (g *Guard) Evict(c *arena.Cache, keep uintptr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for g.size > keep {
		q := g.cells[0]
		g.cells, g.size = g.cells[1:], g.size-q.Size()
		if g.inspect(q); q.class == arena.Large {
			c.FreeLarge(q.Run)
		} else {
			c.Free(q.class, q.Start, q.End)
		}
	}
}

func (g *Guard) inspect(q quarantined) {
	if fields := fields(q.Run); g.damage == nil && bytes.Count(fields, []byte{poison}) != len(fields) {
		g.damage = fmt.Errorf("rcheap: a %s was written to after it was freed: a pointer to it was kept past its scope; keep objects with Retain or in a Field", q.typeName)
	}
}

// Check returns the bytes in quarantine, and reports any write to a freed object.
func (g *Guard) Check() (uintptr, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, q := range g.cells {
		g.inspect(q)
	}
	return g.size, g.damage
}

// Close is a last Check.
func (g *Guard) Close() error {
	_, err := g.Check()
	g.cells = nil
	return err
}
