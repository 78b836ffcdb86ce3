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
		if c.cursor == len(c.nodes) {
			c.phase = judging
			break
		}
		i := c.cursor
		for end := i + min(budget, len(c.nodes)-i); i < end; {
			n := &c.nodes[i]
			i++
			if n.has(restored) {
				continue
			}
			// The common suspect has no weak reference and needs no CAS.
			w := n.object().Header().Load() &^ (rcatomic.Buffered | rcatomic.Deferred)
			if (w != rcatomic.Unique-1+rcatomic.Word(n.inner) || w.Immortal()) && !suspect(n) {
				c.rescue(uint32(i - 1))
				break
			}
		}
		budget -= i - c.cursor
		c.cursor = i
	}
	return budget
}

// suspect reports whether recorded edges are all that keeps n's object. If so,
// and an upgrade could still reach it, the same atomic step flags it.
func suspect(n *node) bool {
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

// Verdict condemns the suspects, unless upgrades have rescued some of them, in
// which case the next steps restore those and ask again. The host calls it with
// the mutators stopped.
func (c *Collector) Verdict() {
	if c.phase != judging {
		panic("cycle: Verdict was not asked for")
	}
	v := &c.verdict
	v.Lock()
	defer v.Unlock()
	if len(v.rescued) == 0 {
		v.given = true
		c.exact = !c.interrupted.Load()
		c.enter(unlinking)
		return
	}
	for _, o := range v.rescued {
		c.rescue(*o.Mark()&indexMask - 1)
	}
	v.rescued = v.rescued[:0]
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
