package oracle

import (
	"math"
	"math/rand/v2"

	"github.com/rcheap/rcheap/heap"
)

// editsBegin returns the number of operations after which a run calls Edit. The first call
// changes for good how a heap stamps, so some runs make it early, some late and some never.
func editsBegin(seed uint64) uint64 {
	switch random := rand.New(rand.NewPCG(seed, MaxWorkers)); seed % 4 {
	case 0:
		return math.MaxUint64
	case 1:
		return random.Uint64N(1 << 15)
	default:
		return random.Uint64N(1 << 22)
	}
}

// tend does a few of the orchard's actions.
func (w *worker) tend(s *heap.Scope) {
	for range 1 + w.roll(3) {
		switch {
		case w.ops < w.editsFrom || w.oneIn(2):
			sharingActions[w.roll(len(sharingActions))](w, s)
		case !w.hasEdited:
			w.hasEdited = true
			w.lend(s) // so that the heap's first Edit meets a store that came before it
		default:
			editingActions[w.roll(len(editingActions))](w, s)
		}
	}
}

var (
	sharingActions = [...]action{
		(*worker).plant, (*worker).plant, (*worker).repot, (*worker).cloneTree, (*worker).glimpse,
		(*worker).admire, (*worker).admire, (*worker).admire,
	}
	editingActions = [...]action{
		(*worker).editTree, (*worker).editTree, (*worker).editTree, (*worker).editTree,
		(*worker).editPot, (*worker).editPot, (*worker).draft, (*worker).lend,
	}
)

func (w *worker) anyTree() *shared[heap.Ref[twig]] { return &w.world.trees[w.roll(len(w.world.trees))] }

func (w *worker) anyPot() *shared[heap.Ref[pot]] { return &w.world.pots[w.roll(len(w.world.pots))] }

// anyTwig picks one that is lower than some height: from a tree or a pot, from those that
// this scope holds, or else a new one. The scope holds it from then on, but no lock.
func (w *worker) anyTwig(s *heap.Scope, below int) (t *twig) {
	switch chance := w.roll(5); {
	case chance == 0 && len(w.twigs) > 0:
		t = w.twigs[w.roll(len(w.twigs))].twig
	case chance < 3:
		w.anyTree().use(func(r heap.Ref[twig], mark id) { t = checkTwig(s, r.Get(s), mark) })
	default:
		w.anyPot().use(func(r heap.Ref[pot], mark id) { t = checkTwig(s, r.Get(s).tree.Load(s), mark) })
	}
	if t == nil {
		t = w.sprout(s, below)
	}
	for t.height >= below || t.height > 0 && w.oneIn(4) {
		t = t.link.Load(s)
	}
	return w.hold(t)
}

func (w *worker) keepTree(s *heap.Scope, t *twig) {
	w.ops++
	replace(w.anyTree(), heap.Retain(s, t), t.mark)
}

// plant makes a Ref to a new tree, or to a part of another.
func (w *worker) plant(s *heap.Scope) {
	if w.oneIn(4) {
		w.keepTree(s, w.anyTwig(s, tallest+1))
	} else {
		w.keepTree(s, w.sprout(s, tallest+1))
	}
}

func (w *worker) newPot(s *heap.Scope) heap.Ref[pot] {
	w.plainID()
	return heap.Retain(s, heap.Alloc[pot](s))
}

func (w *worker) repot(s *heap.Scope) {
	r := w.newPot(s)
	replace(w.anyPot(), r, w.graft(s, &r.Get(s).tree, tallest+1).mark)
}

func (w *worker) cloneTree(*heap.Scope) {
	w.ops++
	w.anyTree().use(func(r heap.Ref[twig], mark id) { replace(w.anyTree(), r.Clone(), mark) })
}

// glimpse watches a tree by a Weak, or upgrades one. A Weak is an owner to Edit.
func (w *worker) glimpse(s *heap.Scope) {
	k := &w.world.glimpses[w.roll(len(w.world.glimpses))]
	if w.ops++; w.oneIn(2) {
		w.anyTree().use(func(r heap.Ref[twig], mark id) { replace(k, r.Downgrade(), mark) })
		return
	}
	k.use(func(k heap.Weak[twig], mark id) {
		if r, ok := k.Upgrade(); ok {
			w.hold(checkTwig(s, r.Get(s), mark))
			r.Release()
		}
	})
}

// admire only borrows.
func (w *worker) admire(s *heap.Scope) {
	for range 3 {
		w.anyTwig(s, tallest+1)
	}
	w.linger()
}

// graft gives a field a tree that is lower than some height, and returns that.
func (w *worker) graft(s *heap.Scope, f *heap.Field[twig], below int) *twig {
	w.ops++
	switch w.roll(4) {
	case 0: // It gains an owner.
		f.Store(s, w.anyTwig(s, below))
	case 1:
		w.transplant(s, f, below)
	case 2: // It takes over a Ref's count.
		w.anyTree().update(func(r *heap.Ref[twig], mark id) id {
			if checkTwig(s, r.Get(s), mark).height >= below {
				return mark
			}
			f.Move(s, *r)
			return 0
		})
	default:
		f.Store(s, nil)
	}
	if f.Load(s) == nil {
		f.Store(s, w.sprout(s, below))
	}
	return f.Load(s)
}

// transplant moves a tree out of a pot, where others may have borrowed it. The increment and
// the decrement cancel, in either order.
func (w *worker) transplant(s *heap.Scope, to *heap.Field[twig], below int) {
	from, stored := w.anyPot(), id(0)
	if w.oneIn(2) {
		from.use(func(r heap.Ref[pot], mark id) {
			if t := r.Get(s).tree.Load(s); t.height < below {
				to.Store(s, t)
				stored = mark
			}
		})
		w.lingerOneIn(2)
	}
	from.update(func(r *heap.Ref[pot], mark id) id {
		f := &r.Get(s).tree
		if checkTwig(s, f.Load(s), mark).height >= below {
			return mark
		}
		w.ops++
		if t := f.Swap(s, w.sprout(s, tallest+1)); stored != mark {
			to.Store(s, t)
		}
		return f.Load(s).mark
	})
}

// alter changes a twig that is the caller's alone, and mostly goes on down. It returns the new mark.
func (w *worker) alter(s *heap.Scope, t *twig) id {
	for n := min(t.height, 1+w.roll(2)); n > 0; n-- {
		f := w.branch(s, t)
		if f.Load(s) == nil || w.oneIn(3) {
			w.graft(s, f, t.height)
		}
		if !w.oneIn(4) {
			w.editField(s, f, f.Load(s).mark)
		}
	}
	return w.remark(s, t)
}

// branch picks a field of such a twig, which may be a new one. It leaves no List empty.
func (w *worker) branch(s *heap.Scope, t *twig) *heap.Field[twig] {
	switch n := t.list.Len(); {
	case w.oneIn(2):
	case t.row.Load(s) != nil:
		r := editPart(w, s, t, &t.row)
		return r.At(w.roll(r.Len()))
	case t.fork.Load(s) != nil:
		if w.oneIn(2) { // so that a copy comes from the run that the scope is allocating from
			w.plainID()
			heap.Alloc[fork](s)
		}
		return &editPart(w, s, t, &t.fork).prongs[w.roll(2)]
	case t.perch.Load(s) != nil:
		return &editPart(w, s, t, &t.perch).prongs[w.roll(2)]
	case n > 0 && w.oneIn(4):
		if w.ops++; n == longList {
			t.list.Truncate(s, 1)
		}
		return t.list.Append(s)
	case n > 0:
		return t.list.At(s, w.roll(n))
	}
	return &t.link
}

// editPart edits the row, the fork or the perch of such a twig: through its field, or through a second owner.
func editPart[T row | fork | perch](w *worker, s *heap.Scope, t *twig, f *heap.Field[T]) (part *T) {
	before := t.digest(s)
	if w.oneIn(4) {
		r := heap.Retain(s, f.Load(s))
		part = r.Edit(s)
		f.Move(s, r)
	} else {
		part = f.Edit(s)
	}
	if w.ops++; part != f.Load(s) || t.digest(s) != before {
		fail("Edit did not keep the children of the twig %v", t.mark)
	}
	return part
}

func (w *worker) editField(s *heap.Scope, f *heap.Field[twig], mark id) id {
	t := f.Edit(s)
	if t != f.Load(s) {
		fail("Edit gave a copy of the twig %v, and did not store it", mark)
	}
	return w.alter(s, checkTwig(s, t, mark))
}

func (w *worker) editRef(s *heap.Scope, r *heap.Ref[twig], mark id) id {
	return w.alter(s, checkTwig(s, r.Edit(s), mark))
}

// editTree edits through a Ref, which any worker may have made.
func (w *worker) editTree(s *heap.Scope) {
	w.anyTree().update(func(r *heap.Ref[twig], mark id) id { return w.editRef(s, r, mark) })
}

// editPot edits a pot's tree. A pot has one owner, so it need not be edited first. One scope
// never does it both ways: Field.Edit trusts an earlier Edit of the pot in that scope, and would
// miss those who have borrowed the tree since.
func (w *worker) editPot(s *heap.Scope) {
	w.anyPot().update(func(r *heap.Ref[pot], mark id) id {
		if w.editsPots {
			return w.editField(s, &r.Edit(s).tree, mark)
		}
		return w.editField(s, &r.Get(s).tree, mark)
	})
}

// draft edits down from a young twig, whose children another young one may share.
func (w *worker) draft(s *heap.Scope) {
	t := w.sprout(s, tallest+1)
	if w.oneIn(2) {
		w.plainID()
		t = heap.Copy(s, w.anyTwig(s, tallest+1))
	}
	if w.oneIn(2) {
		w.plainID()
		w.hold(heap.Copy(s, t))
	}
	if w.alter(s, w.hold(t)); w.oneIn(2) {
		w.keepTree(s, t)
	}
}

// lend hands a new tree to a separate scope, and edits it while that scope is open and has
// given it a second owner. Neither a count nor a borrowed Ref shows that owner.
func (w *worker) lend(s *heap.Scope) {
	t, second := w.sprout(s, tallest), w.newPot(s)
	first, mark := heap.Retain(s, t), t.mark
	w.ops += 2
	err := w.world.heap.Do(func(other *heap.Scope) error {
		second.Get(other).tree.Store(other, t)
		edited := w.editRef(s, &first, mark)
		checkTree(other, t, mark)
		replace(w.anyTree(), first, edited)
		return nil
	})
	if err != nil {
		fail("a separate scope failed: %w", err)
	}
	replace(w.anyPot(), second, mark)
}
