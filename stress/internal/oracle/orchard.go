package oracle

import (
	"iter"

	"github.com/rcheap/rcheap/heap"
)

const (
	tallest  = 3 // height of a twig
	longList = 3
)

// The orchard holds small trees that are values: they share twigs, and change only by Edit.
//
// It needs no model. A twig gets a new mark whenever it or anything below it changes, and
// its seal covers its children's marks. So one mark stands for a whole tree, and each owner
// and borrower knows the mark that it must find.
type orchard struct {
	trees    [16]shared[heap.Ref[twig]]
	pots     [8]shared[heap.Ref[pot]] // with the marks of their trees
	glimpses [4]shared[heap.Weak[twig]]
}

// A twig is a node of a tree. Its children are lower than it is, so there are no cycles.
type twig struct {
	mark   id
	seal   uint64
	height int
	link   heap.Field[twig] // nil only at height zero
	list   heap.List[heap.Field[twig]]
	row    heap.Field[row]
	fork   heap.Field[fork]
	perch  heap.Field[perch]
}

type row = heap.Array[heap.Field[twig]]

// A fork has nothing but Fields, so Edit's copy of it is never young.
type fork struct{ prongs [2]heap.Field[twig] }

// A perch is a fork that also watches its first child, so that its copy has a weak reference to count.
type perch struct {
	fork
	watched heap.WeakField[twig]
}

// A pot owns a tree by a Field, so that scopes can borrow the tree by no Ref of its own.
type pot struct{ tree heap.Field[twig] }

// A twigBorrow is a twig that an open scope gave, and the mark that it must have.
type twigBorrow struct {
	twig *twig
	mark id
}

func (t *twig) children(s *heap.Scope) iter.Seq[*twig] {
	return func(yield func(*twig) bool) {
		if t.height == 0 || !yield(t.link.Load(s)) {
			return
		}
		for i := range t.list.Len() {
			if !yield(t.list.At(s, i).Load(s)) {
				return
			}
		}
		var fields []heap.Field[twig]
		if r := t.row.Load(s); r != nil {
			fields = r.Slice()
		} else if f := t.fork.Load(s); f != nil {
			fields = f.prongs[:]
		} else if p := t.perch.Load(s); p != nil {
			fields = p.prongs[:]
		}
		for i := range fields {
			if !yield(fields[i].Load(s)) {
				return
			}
		}
	}
}

func (t *twig) digest(s *heap.Scope) uint64 {
	seal := sealOf(t.mark) + uint64(t.height)
	for child := range t.children(s) {
		if child == nil {
			return ^t.seal
		}
		seal = sealOf(id(seal)) ^ uint64(child.mark)
	}
	return seal
}

// checkTwig requires that a twig is as it was when it got a mark.
func checkTwig(s *heap.Scope, t *twig, mark id) *twig {
	if t.mark != mark {
		fail("shared edit or early free: the twig %v became %v for an owner or a scope that did not edit it", mark, t.mark)
	}
	if t.seal != t.digest(s) {
		fail("shared edit or early free: the children of the twig %v changed without it", mark)
	}
	return heap.Keep(s, t) // panics if it has been freed
}

// checkTree requires the same of all that is below it.
func checkTree(s *heap.Scope, t *twig, mark id) *twig {
	for child := range checkTwig(s, t, mark).children(s) {
		checkTree(s, child, child.mark)
	}
	return t
}

// remark gives a new mark to a twig that is new or edited, and returns that.
func (w *worker) remark(s *heap.Scope, t *twig) id {
	w.ops++
	t.mark = id(w.first.maker())<<serialBits | id(w.ops)
	t.seal = t.digest(s)
	for i := range w.twigs {
		if b := &w.twigs[i]; b.twig == t {
			b.mark = t.mark // a scope does see its own edits
		}
	}
	return t.mark
}

// sprout returns a new tree, lower than some height.
func (w *worker) sprout(s *heap.Scope, below int) *twig {
	t := heap.Alloc[twig](s)
	w.allocated++
	grow := func(f *heap.Field[twig]) {
		w.ops++
		f.Store(s, w.sprout(s, t.height))
	}
	if t.height = w.roll(below); t.height > 0 {
		grow(&t.link)
		switch w.roll(5) {
		case 0:
			w.plainID() // for the array
			grow(t.list.Append(s))
		case 1:
			w.plainID()
			r := heap.NewArray[heap.Field[twig]](s, 2)
			t.row.Store(s, r)
			grow(r.At(0))
			grow(r.At(1))
		case 2:
			w.plainID()
			f := heap.Alloc[fork](s)
			t.fork.Store(s, f)
			grow(&f.prongs[0])
			grow(&f.prongs[1])
		case 3:
			w.plainID()
			p := heap.Alloc[perch](s)
			t.perch.Store(s, p)
			grow(&p.prongs[0])
			grow(&p.prongs[1])
			p.watched.Store(s, p.prongs[0].Load(s))
		}
	}
	w.remark(s, t)
	return t
}

// hold is borrow for a twig.
func (w *worker) hold(t *twig) *twig {
	w.twigs = append(w.twigs, twigBorrow{t, t.mark})
	return t
}

// letGo checks the twigs that were held after the first few, and forgets them.
func (w *worker) letGo(s *heap.Scope, keep int) {
	for _, b := range w.twigs[keep:] {
		checkTree(s, b.twig, b.mark)
	}
	w.twigs = w.twigs[:keep]
}

// auditOrchard checks every tree, and returns the number of the orchard's objects.
func (a *audit) auditOrchard(s *heap.Scope) int {
	objects := map[any]bool{}
	var reach func(*twig)
	reach = func(t *twig) {
		objects[t] = true
		if t.list.Len() > 0 {
			objects[&t.list] = true // stands for the array
		}
		if r := t.row.Load(s); r != nil {
			objects[r] = true
		}
		if f := t.fork.Load(s); f != nil {
			objects[f] = true
		}
		if p := t.perch.Load(s); p != nil {
			objects[p] = true
		}
		for child := range t.children(s) {
			reach(child)
		}
	}
	for i := range a.trees {
		a.trees[i].use(func(r heap.Ref[twig], mark id) { reach(checkTree(s, r.Get(s), mark)) })
	}
	for i := range a.pots {
		a.pots[i].use(func(r heap.Ref[pot], mark id) {
			objects[r.Get(s)] = true
			reach(checkTree(s, r.Get(s).tree.Load(s), mark))
		})
	}
	return len(objects)
}

func (o *orchard) fell() {
	releaseAll(o.trees[:])
	releaseAll(o.pots[:])
	releaseAll(o.glimpses[:])
}
