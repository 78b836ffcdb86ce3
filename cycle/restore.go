package cycle

import "github.com/rcheap/rcheap/rcatomic"

// restore compares real counts with side counts. It runs after every edge is
// recorded, so each recorded edge is part of the count that it reads.
func (c *Collector) restore(budget int) int {
	for budget > 0 {
		if top := len(c.stack) - 1; top >= 0 {
			edges := c.edgesOf(int(c.stack[top]))
			c.stack = c.stack[:top]
			budget -= len(edges) + 1
			for _, child := range edges {
				c.rescue(child)
			}
			continue
		}
		if last := len(c.rescued) - 1; last >= 0 {
			c.rescue(*c.rescued[last].Mark()&indexMask - 1)
			c.rescued = c.rescued[:last]
			budget--
			continue
		}
		if c.contended { // wait for that upgrade now, with the mutators running
			c.verdict.Lock()
			c.rescued, c.verdict.rescued, c.contended = c.verdict.rescued, c.rescued, false
			c.verdict.Unlock()
			continue
		}
		if c.cursor == len(c.nodes) {
			c.phase = judging
			break
		}
		passed := passSuspects(c.nodes[c.cursor:][:min(budget, len(c.nodes)-c.cursor)])
		c.cursor += passed
		if budget -= passed; budget > 0 && c.cursor < len(c.nodes) {
			if !suspect(&c.nodes[c.cursor]) {
				c.rescue(uint32(c.cursor))
			}
			c.cursor++
			budget--
		}
	}
	return budget
}

// passSuspects returns how many nodes in a row need nothing done: they are
// restored, or nothing but recorded edges and this collection names them.
func passSuspects(nodes []node) int {
	for i := range nodes {
		n := &nodes[i]
		if !n.has(restored) && (n.object().Header().Load() != n.ownedFlags()+rcatomic.Unique-1+rcatomic.Word(n.inner) || n.inner == rcatomic.MaxStrong) {
			return i
		}
	}
	return len(nodes)
}

// suspect reports whether recorded edges are all that keeps n's object. If so,
// and an upgrade could still reach it, the same atomic step flags it.
func suspect(n *node) bool {
	n.set(named)
	header := n.object().Header()
	for {
		w := header.Load()
		switch {
		case w.Strong() != n.inner || w&rcatomic.Held != 0 || w.Immortal():
			return false
		case !w.Watched():
			return true
		case header.CompareAndSwap(w, w|rcatomic.Suspect):
			n.set(suspected)
			return true
		}
	}
}

func (c *Collector) rescue(index uint32) {
	n := &c.nodes[index]
	if n.has(restored) {
		return
	}
	n.set(restored)
	c.restored++
	if n.has(suspected) {
		n.object().Header().Flag(0, rcatomic.Suspect)
	}
	c.stack = append(c.stack, index)
}

// Verdict condemns the suspects, unless upgrades have rescued some of them or one
// is under way, in which case the next steps restore those and ask again. The host
// calls it with the mutators stopped. It does a fixed amount of work.
func (c *Collector) Verdict() {
	if c.phase != judging {
		panic("cycle: Verdict was not asked for")
	}
	v := &c.verdict
	if !v.TryLock() {
		c.phase, c.contended = restoring, true
		return
	}
	defer v.Unlock()
	if len(v.rescued) == 0 {
		v.given = true
		c.exact = !c.interrupted.Load()
		if c.enter(unlinking); c.exact && !c.leaks && c.restored == 0 {
			c.enter(finishing) // every edge goes with its target
		}
		return
	}
	c.rescued, v.rescued = v.rescued, c.rescued
	c.phase = restoring
}

// Upgrade adds a strong count to o, on which the caller has a weak one, unless
// o has died or is condemned. Any goroutine may call it at any time.
func (c *Collector) Upgrade(o rcatomic.Object) bool {
	if w, ok := o.Header().Upgrade(); ok || !w.Alive() {
		return ok
	}
	return c.upgradeSuspect(o)
}

// upgradeSuspect comes either wholly before the verdict or wholly after it.
func (c *Collector) upgradeSuspect(o rcatomic.Object) bool {
	v := &c.verdict
	v.Lock()
	defer v.Unlock()
	for {
		w, ok := o.Header().Upgrade()
		if ok || !w.Alive() || v.given {
			return ok
		}
		if o.Header().CompareAndSwap(w, w&^rcatomic.Suspect+1) {
			v.rescued = append(v.rescued, o)
			return true
		}
	}
}
