package oracle

import (
	"errors"
	"fmt"

	"github.com/rcheap/rcheap/heap"
)

// Leak reports objects that outlived a collection with nothing leading to them.
type Leak struct {
	Objects uint64
	detail  string
}

// Leaked returns a *Leak of so many objects.
func Leaked(objects uint64, format string, args ...any) error {
	return &Leak{objects, fmt.Sprintf(format, args...)}
}

func (l *Leak) Error() string { return "leak: " + l.detail }

// Audit collects, and compares the heap with the model.
func (w *World) Audit() error {
	if err := w.replay(); err != nil {
		return err
	}
	w.audits++
	return Guard(func() error {
		w.heap.Collect()
		counts, verdict := w.takeCounts(), w.heap.Verify()
		if verdict != nil {
			verdict = fmt.Errorf("the heap's own Verify: %w", verdict)
		}
		a := audit{World: w, leaves: map[id]bool{}, blobs: map[id]bool{}, knots: map[id]bool{}, pebbles: map[*pebble]bool{}}
		err := w.inScope(func(s *heap.Scope) {
			a.reachAll(s)
			if err := w.compareCounts(counts, a.objects()+a.auditYard(s)+a.auditOrchard(s), len(a.leaves)); err != nil {
				panic(finding{err})
			}
			a.checkWeakReferences(s)
			if verdict == nil {
				a.cutBack(s)
				a.tidyYard(s)
			}
		})
		w.keep(w.audits)
		return errors.Join(err, verdict)
	})
}

// counts is what the heap says of itself.
type counts struct {
	heap.Stats
	walked uint64 // live objects found in its pages
	parts  uint64 // those that are the insides of indexes
	hooks  uint64
}

func (w *World) takeCounts() counts {
	c := counts{Stats: w.heap.Stats(), hooks: w.hooksRun.Load()}
	for _, t := range w.heap.Types() {
		if c.walked += t.Objects; isIndexPart(t.Name) {
			c.parts += t.Objects
		}
	}
	return c
}

// compareCounts checks the heap's counts against what is reachable.
func (w *World) compareCounts(c counts, objects, leaves int) error {
	var allocated, deadLeaves uint64
	for _, j := range w.journals {
		allocated += j.allocated
		deadLeaves += j.leaves
	}
	deadLeaves -= uint64(leaves)
	// Only the heap knows how many parts a Map takes. Verify finds any that has lost its Map.
	if objects != 0 {
		objects += int(c.parts)
	}
	switch reachable := uint64(objects); {
	case c.LiveObjects > reachable:
		return Leaked(c.LiveObjects-reachable, "%d objects live after a collection, but %d are reachable", c.LiveObjects, reachable)
	case c.LiveObjects < reachable:
		return fmt.Errorf("early free: %d objects are reachable, but %d live", reachable, c.LiveObjects)
	case c.walked != reachable:
		return fmt.Errorf("%d objects are reachable, but Types finds %d", reachable, c.walked)
	case c.Allocated < allocated+c.parts || c.Freed != c.Allocated-reachable:
		return fmt.Errorf("at least %d objects were allocated and %d live, but Stats says that %d were and %d have died", allocated+c.parts, reachable, c.Allocated, c.Freed)
	case w.badHooks.Load() > 0:
		return fmt.Errorf("%d release hooks ran twice or on a damaged leaf", w.badHooks.Load())
	case c.hooks != deadLeaves:
		return fmt.Errorf("%d leaves have died, but %d release hooks ran", deadLeaves, c.hooks)
	}
	return nil
}

// An audit walks the model and the heap side by side, breadth first.
type audit struct {
	*World
	reached              []pair // by rank
	fans, indexes, beads int
	leaves, blobs, knots map[id]bool
	pebbles              map[*pebble]bool
}

// A pair is a node and its record.
type pair struct {
	node   *node
	record *record
}

func (a *audit) objects() int {
	return len(a.reached) + a.fans + a.indexes + a.beads + len(a.leaves) + len(a.blobs)
}

func (a *audit) isReached(i id) bool {
	r := a.find(i)
	return r != nil && r.reachedIn == a.audits
}

func (a *audit) reachAll(s *heap.Scope) {
	a.reachRoot(s, a.table, a.tableID)
	for i := range a.refs {
		a.reachRoot(s, a.refs[i].handle, a.refs[i].id)
	}
	for rank := 0; rank < len(a.reached); rank++ {
		a.compare(s, a.reached[rank].node, a.reached[rank].record)
	}
}

func (a *audit) reachRoot(s *heap.Scope, r ref, want id) {
	n := r.Get(s)
	if got := nodeID(n); got != want {
		fail("early free: a Ref to %v gives %v", want, got)
	}
	a.reach(n)
}

func (a *audit) reach(n *node) {
	if n == nil {
		return
	}
	switch r := a.find(n.id); {
	case r == nil:
		fail("revival: %v is reachable, but an earlier audit found it unreachable", n.id)
	case r.reachedIn != a.audits:
		r.reachedIn, r.rank = a.audits, len(a.reached)
		a.reached = append(a.reached, pair{n, r})
	case a.reached[r.rank].node != n:
		fail("%v is at two addresses", n.id)
	}
}

// compare checks a node's strong fields against its record, and reaches their
// targets.
func (a *audit) compare(s *heap.Scope, n *node, r *record) {
	expect := func(slot slot, got id) {
		if want := *r.at(slot); got != want {
			fail("early free or lost write: %v of %v leads to %v, but the writes to it add up to %v", slot, n.id, got, want)
		}
	}
	f := n.fan.Load(s)
	if f == nil && r.fan != nil || f != nil && f.Len() != len(r.fan) {
		fail("early free: %v no longer has its fan of %d", n.id, len(r.fan))
	}
	if f != nil {
		a.fans++
	}
	for i := range len(n.links) + len(r.fan) {
		p := placeAt(n, f, i)
		target := p.field.Load(s)
		expect(p.slot, nodeID(target))
		a.reach(target)
	}
	a.compareIndex(s, n, r)

	loose := n.loose.Load(s)
	got := nodeID(loose)
	if !r.mayHold(looseSlot, func(i id) bool { return i == got }) {
		fail("early free or lost write: loose of %v leads to %v, which is no worker's last Store", n.id, got)
	}
	r.slots[looseSlot] = got
	a.reach(loose)

	expect(leafSlot, leafID(n.leaf.Load(s)))
	expect(blobSlot, blobID(n.blob.Load(s)))
	if i := r.slots[leafSlot]; i != 0 {
		a.leaves[i] = true
	}
	if i := r.slots[blobSlot]; i != 0 {
		a.blobs[i] = true
	}
	knot := n.knot.Load(s)
	expect(knotSlot, knotID(s, knot))
	if knot != nil && !a.knots[knot.id] {
		a.knots[knot.id] = true
		a.beads += knot.length
	}
}

// placeAt numbers a node's places: its links, then the elements of its fan.
func placeAt(n *node, f *fan, i int) place {
	if i < len(n.links) {
		return linkOf(n, i)
	}
	return fanPlace(n, f, i-len(n.links))
}

// checkWeakReferences requires that each works exactly if its target is
// reachable, and that none failed earlier for a target that still is.
func (a *audit) checkWeakReferences(s *heap.Scope) {
	// ifReached is what a weak reference to i must give.
	ifReached := func(i id) id {
		if i != 0 && a.isReached(i) {
			return i
		}
		return 0
	}
	for _, j := range a.journals {
		for _, i := range j.gone {
			if a.isReached(i) {
				fail("early free: an upgrade found %v gone, but it is reachable", i)
			}
		}
	}
	for i := range a.weaks {
		if k := &a.weaks[i]; k.id != 0 {
			r, _ := k.handle.Upgrade()
			got := nodeID(r.Get(s))
			r.Release()
			if got != ifReached(k.id) {
				fail("a Weak to %v gives %v, not %v", k.id, got, ifReached(k.id))
			}
		}
	}
	for _, p := range a.reached {
		n, r := p.node, p.record
		if got := nodeID(n.parent.Upgrade(s)); got != ifReached(n.parentID) {
			fail("the weak link from %v to %v gives %v, not %v", n.id, n.parentID, got, ifReached(n.parentID))
		}
		got := nodeID(n.peer.Upgrade(s))
		if !r.mayHold(peerSlot, func(i id) bool { return ifReached(i) == got }) {
			fail("peer of %v gives %v, which fits no worker's last Store", n.id, got)
		}
		r.slots[peerSlot], r.rivals, r.writers = got, nil, [2]int16{}
	}
}

// cutBack unlinks the nodes beyond the budget. They stay in the model, since an
// upgrade may yet revive them, and die while the workers race.
func (a *audit) cutBack(s *heap.Scope) {
	if len(a.reached) <= a.budget {
		return
	}
	cut := func(field *heap.Field[node], target *id) {
		if *target != 0 && a.find(*target).rank >= a.budget {
			field.Store(s, nil)
			*target = 0
		}
	}
	for _, kept := range a.reached[:a.budget] {
		n, r := kept.node, kept.record
		for i := range len(n.links) + len(r.fan) {
			p := placeAt(n, n.fan.Load(s), i)
			cut(p.field, r.at(p.slot))
		}
		cut(&n.loose, r.at(looseSlot))
		a.cutIndex(s, n, r)
	}
}
