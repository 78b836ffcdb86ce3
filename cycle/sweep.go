package cycle

import "github.com/rcheap/rcheap/rcatomic"

// unlink drops the edges that the condemned hold now. Unless the trial is exact
// these may differ from the recorded ones: an edge that was overwritten after it
// was recorded has a decrement waiting, and what is left of its target's side
// count afterwards is the number of those.
func (c *Collector) unlink(budget int, out *Output) int {
	for ; c.cursor < len(c.nodes); c.cursor++ {
		if budget <= 0 {
			return 0
		}
		budget--
		n := &c.nodes[c.cursor]
		if n.has(restored) || c.exact && !n.has(leaky) && (c.restored == 0 || !c.reachesSurvivor(c.cursor)) {
			continue
		}
		o := n.object()
		l := o.Kind().Layout()
		at, count, last := uintptr(0), uintptr(1), true
		if l.Repeated {
			at, count, last = c.window(o, l, max(budget, 1))
		}
		budget -= int(count) * (len(l.Strong) + len(l.Weak))
		for ; count > 0; at, count = at+l.Size, count-1 {
			for _, offset := range l.Strong {
				if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
					c.dropEdge(child, out)
				}
			}
			for _, offset := range l.Weak {
				if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
					out.Weak = append(out.Weak, child)
				}
			}
		}
		if !last {
			return 0
		}
	}
	c.enter(finishing)
	return budget
}

func (c *Collector) reachesSurvivor(i int) bool {
	for _, child := range c.edgesOf(i) {
		if c.nodes[child].has(restored) {
			return true
		}
	}
	return false
}

func (c *Collector) dropEdge(child rcatomic.Object, out *Output) {
	index := *child.Mark() & indexMask
	switch {
	case index != 0 && !c.nodes[index-1].has(restored):
		c.nodes[index-1].inner--
	case index != 0 && c.exact && !c.clipped:
		// This trial has just shown that the survivor lives without this edge,
		// so it need not be a candidate again and its count stays above zero.
		child.Header().Dec(1, 0)
	default:
		out.Strong = append(out.Strong, child)
	}
}

// finish hands over the condemned and clears the survivors' marks.
func (c *Collector) finish(budget int, out *Output) int {
	nodes := c.nodes[c.cursor:]
	nodes = nodes[:min(budget, len(nodes))]
	before := len(out.Dead) + len(out.Buried)
	out.Dead = reserve(out.Dead, len(nodes))
	for rest := nodes; len(rest) > 0; rest = rest[1:] {
		if rest = c.passPlain(rest, out); len(rest) == 0 {
			break
		}
		n := &rest[0]
		if n.has(restored) {
			c.survive(n)
			continue
		}
		if n.has(rootBits) {
			c.result.DeadRoots++
		}
		waiting := n.inner
		if c.exact {
			waiting = 0
		}
		bury(n.object(), waiting, n.ownedFlags())
		out.Buried = append(out.Buried, n.object())
	}
	c.result.Freed += uint64(len(out.Dead) + len(out.Buried) - before)
	if c.cursor += len(nodes); c.cursor == len(c.nodes) {
		c.verdict.Lock()
		c.verdict.given = false
		c.verdict.Unlock()
		c.reset()
		c.phase = idle
	}
	return budget - len(nodes)
}

// passPlain hands over condemned objects that nothing names, and returns the
// nodes from the first other one on. out.Dead has room for all.
func (c *Collector) passPlain(nodes []node, out *Output) []node {
	dead := out.Dead[len(out.Dead):cap(out.Dead)][:len(nodes)]
	var waitingMask uint32
	if !c.exact {
		waitingMask--
	}
	i := 0
	for ; i < len(nodes); i++ {
		n := &nodes[i]
		if n.has(restored|named) || n.inner&waitingMask != 0 {
			break
		}
		if n.has(rootBits) {
			c.result.DeadRoots++
		}
		dead[i] = n.object()
	}
	out.Dead = out.Dead[:len(out.Dead)+i]
	return nodes[i:]
}

// bury marks a condemned object that something still names: a weak reference,
// another root buffer, or waiting decrements. Those keep their counts, and the
// host gets one more.
func bury(o rcatomic.Object, waiting uint32, owned rcatomic.Word) {
	*o.Mark() = 0
	for {
		w := o.Header().Load()
		if o.Header().CompareAndSwap(w, w&^(owned|rcatomic.MaxStrong)|rcatomic.Dead|rcatomic.Word(waiting+1)) {
			return
		}
	}
}

func (c *Collector) survive(n *node) {
	o := n.object()
	age := *o.Mark() &^ indexMask
	if age < oldMark {
		if age += ageUnit; age == oldMark || c.restored > manySurvivors {
			age = oldMark
			c.result.Promoted++
		}
	}
	*o.Mark() = age
	switch owned := n.ownedFlags(); {
	case owned == 0:
	case c.clipped:
		c.postpone(o, owned) // it may be in a dead cycle that runs through old objects
	default:
		o.Header().Flag(0, owned)
	}
}
