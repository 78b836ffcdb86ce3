package count

import (
	"slices"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

// maxStack is how deep a Counter's stack gets before its bottom moves to a chunk, so
// that no list is ever copied whole.
const maxStack = 2048

func (c *Counter) spill() {
	if len(c.stack) > maxStack {
		bottom := c.stack[:len(c.stack)-maxStack/2]
		c.spilled = append(c.spilled, slices.Clone(bottom))
		c.stack = append(c.stack[:0], c.stack[len(bottom):]...)
	}
}

func (c *Counter) unspill() bool {
	last := len(c.spilled) - 1
	if last < 0 {
		return false
	}
	c.stack = append(c.stack, c.spilled[last]...)
	if c.spilled[last], c.spilled = nil, c.spilled[:last]; last == 0 {
		c.spilled = nil
	}
	return true
}

// Backlog holds the cascades that were too long for the calls that began them.
type Backlog struct {
	length atomic.Int64

	Mutex tally.Mutex
	parts []backlogPart
}

type backlogPart struct {
	due   []Decrement
	cause tally.Counter
}

// Len returns the number of decrements that wait. Each may stand for a large structure.
func (b *Backlog) Len() int { return int(b.length.Load()) }

// HandOver leaves what is Unfinished to anyone.
func (c *Counter) HandOver() {
	b := &c.domain.Backlog
	b.Mutex.Lock()
	defer b.Mutex.Unlock()
	for _, due := range append(c.spilled, slices.Clone(c.stack)) {
		if len(due) != 0 {
			b.parts = append(b.parts, backlogPart{due, c.cause})
			b.length.Add(int64(len(due)))
		}
	}
	c.stack, c.spilled = c.stack[:0], nil
}

// TakeOver reports whether it has given a Counter with nothing Unfinished a part of the
// backlog to Run.
func (c *Counter) TakeOver() bool {
	b := &c.domain.Backlog
	if b.Len() == 0 {
		return false
	}
	b.Mutex.Lock()
	defer b.Mutex.Unlock()
	last := len(b.parts) - 1
	if last < 0 {
		return false
	}
	part := b.parts[last]
	b.parts[last], b.parts = backlogPart{}, b.parts[:last]
	b.length.Sub(int64(len(part.due)))
	c.stack, c.cause = append(c.stack, part.due...), part.cause
	return true
}
