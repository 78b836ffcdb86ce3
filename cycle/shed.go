package cycle

import (
	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

// pruneRatio is how many deferred candidates are looked at for each that dies.
// The dead then stay a small part of the list, and do not pass for growth that
// calls for a major collection.
const pruneRatio = 6

// prune goes round the deferred candidates and removes the dead.
func (c *Collector) prune(budget int, out *Output) int {
	for ; c.toPrune > 0 && len(c.deferred) > 0; c.toPrune-- {
		if budget--; budget < 0 {
			return 0
		}
		if c.pruneAt--; c.pruneAt < 0 || c.pruneAt >= len(c.deferred) {
			c.pruneAt = len(c.deferred) - 1
		}
		if c.pruneAt%warmBatch == 0 {
			warm(c.deferred[max(0, c.pruneAt-warmBatch):c.pruneAt])
		}
		if o := c.deferred[c.pruneAt]; !o.Header().Load().Alive() {
			unflag(o, rcatomic.Deferred, out)
			last := len(c.deferred) - 1
			c.deferred[c.pruneAt], c.deferred = c.deferred[last], c.deferred[:last]
		}
	}
	c.enter(taking)
	return budget
}

// Shed removes the dead from a buffer of candidates without tracing anything,
// so that their memory can go. The caller must be the buffer's writer too.
func (c *Collector) Shed(buffer *rootbuf.Buffer[rcatomic.Object], out *Output) {
	if c.phase != idle {
		return
	}
	c.roots = buffer.Drain(c.roots[:0])
	alive := c.roots[:0]
	for _, o := range c.roots {
		if o.Header().Load().Alive() {
			alive = append(alive, o)
		} else {
			unflag(o, rcatomic.Buffered, out)
		}
	}
	buffer.Push(alive...)
	c.reset()
}
