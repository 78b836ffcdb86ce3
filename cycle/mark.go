package cycle

import "github.com/rcheap/rcheap/rcatomic"

// take marks every candidate as visited. If the trace began sooner, a decrement
// could land on a candidate that is still waiting its turn, which would not
// buffer it again, and a cycle whose edges were read too early would be lost.
func (c *Collector) take(budget int, out *Output) int {
	for c.cursor < len(c.roots) && budget > 0 {
		i := c.cursor
		c.cursor++
		if i%warmBatch == 0 {
			warmAround(c.roots[i:min(i+warmBatch, len(c.roots))], c.quick.low, c.quick.high)
			c.quick.measure = true
		}
		o := c.roots[i]
		if w := o.Header().Load(); w&^rcatomic.MaxStrong == rcatomic.Unique-1+rcatomic.Buffered && w.Strong() != 0 && *o.Mark()&indexMask == 0 && *o.Mark() < oldMark {
			dead, work := c.tryQuickly(o, out)
			if budget -= work; dead {
				continue
			}
		}
		budget--
		if c.takeOne(o, i >= c.buffered, out) {
			c.roots[c.taken] = o
			c.taken++
		}
	}
	if c.cursor == len(c.roots) {
		c.roots = c.roots[:c.taken]
		c.interrupted.Store(false)
		c.enter(marking)
	}
	return budget
}

// takeOne reports whether the candidate has to be traced.
func (c *Collector) takeOne(o rcatomic.Object, deferred bool, out *Output) (trace bool) {
	origin, flag := fromBuffer, rcatomic.Buffered
	if deferred {
		origin, flag = fromDeferred, rcatomic.Deferred
	}
	switch w, mark := o.Header().Load(), o.Mark(); {
	case *mark&indexMask != 0: // named by both lists
		*mark |= uint32(origin)
		return false
	case !w.Alive():
		c.result.DeadRoots++
		unflag(o, flag, out)
	case w&rcatomic.Held != 0 || w.Immortal():
		// Giving up the hold will make it a candidate again.
		unflag(o, flag, out)
	case *mark >= oldMark && !c.result.Major:
		c.postpone(o, flag)
		return false
	default:
		*mark |= pending | uint32(origin)
		trace = true
	}
	c.result.Roots++
	return trace
}

// unflag takes o off a list of candidates, which may have been all that held
// its memory.
func unflag(o rcatomic.Object, flags rcatomic.Word, out *Output) {
	if _, w := o.Header().Flag(0, flags); w.Unused() {
		out.Unused = append(out.Unused, o)
	}
}

// postpone leaves the candidate o to the next major collection.
func (c *Collector) postpone(o rcatomic.Object, owned rcatomic.Word) {
	if before, _ := o.Header().Flag(rcatomic.Deferred, owned); before&^owned&rcatomic.Deferred == 0 {
		c.deferred = append(c.deferred, o)
	}
}

// mark traces breadth first from one root at a time. The sweep follows the same
// order, so what was one structure comes free as one run of memory.
//
// A target cannot be freed under the trace: its count was raised before the slot
// was written, and no decrement is applied during a step.
func (c *Collector) mark(budget int) int {
	for budget > 0 {
		if c.scanned == len(c.nodes) && c.cursor == len(c.roots) {
			c.result.Traced += uint64(len(c.nodes))
			c.enter(restoring)
			break
		}
		// Candidates that are still pending need nodes too.
		room := min(budget, scanBatch, maxNodes-len(c.roots)-len(c.nodes), maxEdges-len(c.edges))
		if len(c.nodes)-c.scanned >= warmBatch {
			if c.warmed <= c.scanned {
				c.warmed = c.scanned + warmBatch
				warmNodes(c.nodes[c.scanned:c.warmed])
			}
			room = min(room, 2*(c.warmed-c.scanned))
		}
		before := c.scanned + len(c.edges) + c.cursor
		c.nodes, c.edges = reserve(c.nodes, scanBatch+1), reserve(c.edges, scanBatch)
		c.scanSmall(max(room, 0))
		if done := c.scanned + len(c.edges) + c.cursor - before; done > 0 {
			budget -= done
		} else {
			budget = c.scanAny(budget)
		}
	}
	return budget
}

// scanBatch is how many slots scanSmall looks at in one call.
const scanBatch = 2048

// admit gives o the node at index.
func admit(o rcatomic.Object, index int) uint64 {
	mark := *o.Mark()
	*o.Mark() = mark&^indexMask | uint32(index+1)
	return uint64(o)<<flagWidth | uint64(mark)&uint64(rootBits)
}

// untraced reports whether o is known not to be part of a dead cycle.
func untraced(o rcatomic.Object) bool {
	return o.Kind().Acyclic() || o.Header().Load()&(rcatomic.Held|rcatomic.Static) != 0
}

// enters reports whether the trace goes on to an object that has no node, whose
// mark is given. If not, the edge to it is not recorded, which can only keep it
// alive.
func (c *Collector) enters(o rcatomic.Object, mark uint32) bool {
	if mark&indexMask != 0 {
		return true
	}
	if untraced(o) {
		return false
	}
	if mark >= oldMark && !c.result.Major {
		c.clipped = true
		return false
	}
	return true
}

// scanSmall admits roots and records edges until it has looked at room slots, or
// comes to an array. It is the collector's hottest loop and makes no call, so
// that it stays in registers: the tables have room for all that it can add.
func (c *Collector) scanSmall(room int) {
	c.room = room
	nodes := c.nodes
	for {
		if c.scanned == len(nodes) {
			if c.room--; c.cursor == len(c.roots) || c.room < -1 {
				break
			}
			root := c.roots[c.cursor]
			if c.cursor++; *root.Mark()&indexMask < pending {
				continue
			}
			nodes = nodes[:len(nodes)+1]
			nodes[len(nodes)-1] = node{word: admit(root, len(nodes)-1)}
		}
		o := nodes[c.scanned].object()
		l := o.Kind().Layout()
		if c.room -= len(l.Strong); c.room < 0 || l.Repeated {
			break
		}
		if len(l.Weak) != 0 {
			c.leak(&nodes[c.scanned])
		}
		for _, offset := range l.Strong {
			child := o.Slot(uintptr(offset)).Load()
			if child == 0 {
				continue
			}
			mark := *child.Mark()
			index := uint(mark&indexMask - 1)
			if index < uint(len(nodes)) {
				nodes[index].inner++
			} else if c.enters(child, mark) {
				index = uint(len(nodes))
				nodes = nodes[:index+1]
				nodes[index] = node{word: admit(child, int(index)), inner: 1}
			} else {
				c.leak(&nodes[c.scanned])
				continue
			}
			c.edges = c.edges[:len(c.edges)+1]
			c.edges[len(c.edges)-1] = uint32(index)
		}
		nodes[c.scanned].edgeEnd = uint32(len(c.edges))
		c.scanned++
	}
	c.nodes = c.nodes[:len(nodes)]
}

// scanAny records the edges of the next node, or of some of its elements.
func (c *Collector) scanAny(budget int) int {
	i := c.scanned
	o := c.nodes[i].object()
	l := o.Kind().Layout()
	at, count, last := c.window(o, l, budget)
	budget -= int(count)*len(l.Strong) + 1
	if len(l.Weak) != 0 {
		c.leak(&c.nodes[i])
	}
	for ; count > 0; at, count = at+l.Size, count-1 {
		for _, offset := range l.Strong {
			if child := o.Slot(at + uintptr(offset)).Load(); child != 0 && !c.record(child) {
				c.leak(&c.nodes[i])
			}
		}
	}
	if last {
		c.nodes[i].edgeEnd = uint32(len(c.edges))
		c.scanned++
	}
	return budget
}

// record records an edge to child, if the trace goes there.
func (c *Collector) record(child rcatomic.Object) bool {
	if len(c.nodes)+len(c.roots) >= maxNodes || len(c.edges) >= maxEdges {
		c.clipped = true
		return false
	}
	index := *child.Mark()&indexMask - 1
	if uint(index) >= uint(len(c.nodes)) {
		if !c.enters(child, *child.Mark()) {
			return false
		}
		index = uint32(len(c.nodes))
		c.nodes = append(reserve(c.nodes, 1), node{word: admit(child, len(c.nodes))})
	}
	c.nodes[index].inner++
	c.edges = append(reserve(c.edges, 1), index)
	return true
}
