package cycle

import "github.com/rcheap/rcheap/rcatomic"

// take marks every candidate as visited. If the trace began sooner, a decrement
// could land on a candidate that is still waiting its turn, which would not
// buffer it again, and a cycle whose edges were read too early would be lost.
func (c *Collector) take(budget int, out *Output) int {
	end := min(len(c.roots), c.cursor+min(budget, len(c.roots)))
	budget -= end - c.cursor
	for i := c.cursor; i < end; i++ {
		o, origin, flag := c.roots[i], fromBuffer, rcatomic.Buffered
		if i >= c.buffered {
			origin, flag = fromDeferred, rcatomic.Deferred
		}
		w, mark := o.Header().Load(), o.Mark()
		switch {
		case *mark&indexMask != 0: // named by both lists
			*mark |= uint32(origin)
			c.roots[i] = 0
			continue
		case !w.Alive():
			c.result.DeadRoots++
			unflag(o, flag, out)
			c.roots[i] = 0
		case w&rcatomic.Held != 0 || w.Immortal():
			// Giving up the hold will make it a candidate again.
			unflag(o, flag, out)
			c.roots[i] = 0
		case *mark >= oldMark && !c.result.Major:
			c.postpone(o, flag)
			c.roots[i] = 0
			continue
		default:
			*mark |= pending | uint32(origin)
		}
		c.result.Roots++
	}
	if c.cursor = end; end == len(c.roots) {
		c.interrupted.Store(false)
		c.enter(marking)
	}
	return budget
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
func (c *Collector) mark(budget int) int {
	for budget > 0 {
		if c.scanned < len(c.nodes) {
			budget = c.scan(budget)
			continue
		}
		if c.cursor == len(c.roots) {
			c.result.Traced = uint64(len(c.nodes))
			c.enter(restoring)
			break
		}
		o := c.roots[c.cursor]
		c.cursor++
		budget--
		if o != 0 && *o.Mark()&indexMask >= pending {
			c.nodes = append(reserve(c.nodes, 1), admit(o, len(c.nodes)))
		}
	}
	return budget
}

// admit gives o the node at index.
func admit(o rcatomic.Object, index int) node {
	mark := o.Mark()
	n := node{word: uint64(o)<<flagWidth | uint64(*mark)&uint64(rootBits)}
	*mark = *mark&^indexMask | uint32(index+1)
	return n
}

// scan records the edges of admitted nodes until none is left. It is the
// collector's hottest loop, hence the tables in locals and the spelled-out
// iteration.
//
// A target cannot be freed under it: its count was raised before the slot was
// written, and no decrement is applied during a step.
func (c *Collector) scan(budget int) int {
	nodes, edges, i := c.nodes, c.edges, c.scanned
	boundary := uint32(oldMark)
	if c.result.Major {
		boundary = oldMark + 1 // above every unvisited mark
	}
	// Candidates that are still pending need nodes too.
	nodeLimit := maxNodes - len(c.roots)
	for ; i < len(nodes) && budget > 0; i++ {
		o := nodes[i].object()
		l := o.Kind().Layout()
		at, count, last := uintptr(0), uintptr(1), true
		if l.Repeated {
			at, count, last = c.window(o, l, budget)
		}
		slots := int(count) * len(l.Strong)
		budget -= slots + 1
		nodes, edges = reserve(nodes, slots), reserve(edges, slots)
		if len(l.Weak) != 0 {
			nodes[i].set(leaky)
		}
		if len(nodes)+slots > nodeLimit || len(edges)+slots > maxEdges {
			// An edge that is not recorded only keeps its target alive.
			nodes[i].set(leaky)
			c.clipped, count = true, 0
		}
		for ; count > 0; at, count = at+l.Size, count-1 {
			for _, offset := range l.Strong {
				child := o.Slot(at + uintptr(offset)).Load()
				if child == 0 {
					continue
				}
				mark := *child.Mark()
				index := mark&indexMask - 1
				if uint(index) < uint(len(nodes)) {
					nodes[index].inner++
					edges = append(edges, index)
					continue
				}
				if mark&indexMask == 0 {
					if child.Kind().Acyclic() || child.Header().Load()&(rcatomic.Held|rcatomic.Static) != 0 {
						nodes[i].set(leaky)
						continue
					}
					if mark >= boundary {
						nodes[i].set(leaky)
						c.clipped = true
						continue
					}
				}
				n := admit(child, len(nodes))
				n.inner = 1
				edges = append(edges, uint32(len(nodes)))
				nodes = append(nodes, n)
			}
		}
		if !last {
			break
		}
		nodes[i].edgeEnd = uint32(len(edges))
	}
	c.nodes, c.edges, c.scanned = nodes, edges, i
	return budget
}
