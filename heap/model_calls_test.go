package heap_test

import (
	"fmt"
	"maps"
	"slices"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	. "github.com/rcheap/rcheap/heap"
)

// modelCall is an operation and the numbers that choose its operands from
// whatever exists when it is made.
type modelCall struct {
	name                       string
	owner, item, target, other int
}

func (c modelCall) String() string {
	return fmt.Sprintf("%s(%d, %d, %d, %d)", c.name, c.owner, c.item, c.target, c.other)
}

// GoString keeps the program that rapid prints short.
func (c modelCall) GoString() string { return c.String() }

func modelCalls() *rapid.Generator[modelCall] {
	weights := map[string]int{}
	for name, op := range modelHeapOperations {
		weights[name] = op.weight
	}
	for name, op := range modelScopeOperations {
		weights[name] = op.weight
	}
	var names []string
	for _, name := range slices.Sorted(maps.Keys(weights)) {
		names = append(names, slices.Repeat([]string{name}, weights[name])...)
	}
	const goldenRatio = 0x9E3779B97F4A7C15
	operand := rapid.IntRange(0, 59)
	return rapid.Custom(func(t *rapid.T) modelCall {
		// rapid favours small numbers, which suits operands but not the weights.
		name := names[(rapid.Uint64().Draw(t, "name")*goldenRatio>>32+rapid.Uint64().Draw(t, "shift"))%uint64(len(names))]
		return modelCall{name, operand.Draw(t, "owner"), operand.Draw(t, "item"), operand.Draw(t, "target"), operand.Draw(t, "other")}
	})
}

// modelChoose counts from the end, so that small numbers choose recent items.
func modelChoose[T any](items []T, n int) *T {
	if len(items) == 0 {
		return nil
	}
	return &items[len(items)-1-n%len(items)]
}

func modelTake[T any](items *[]T, n int) (taken T) {
	if p := modelChoose(*items, n); p != nil {
		last := len(*items) - 1
		taken, *p, *items = *p, (*items)[last], (*items)[:last]
	}
	return taken
}

func (r *modelRun) perform(c modelCall) {
	if op, ok := modelHeapOperations[c.name]; ok {
		op.do(r, c)
		return
	}
	w := r.worker
	if len(w.levels) == 0 {
		r.enter()
	}
	w.run(func() {
		in := modelOperands{modelRun: r, call: c, level: w.levels[len(w.levels)-1]}
		if c.other%4 == 3 {
			in.level = *modelChoose(w.levels, c.other/4)
		}
		in.s = in.level.scope
		if len(w.borrowed()) == 0 {
			in.getRef()
		}
		if len(w.borrowed()) == 0 {
			in.borrow(r.allocate(in.s, modelCellKind, 0))
		}
		in.owner, in.target = *modelChoose(w.borrowed(), c.owner), *modelChoose(w.borrowed(), c.target)
		op := modelScopeOperations[c.name]
		if len(in.owner.items) != 0 {
			in.index = c.item % len(in.owner.items)
			in.want = &in.owner.items[in.index]
			_, in.link, in.watch = in.owner.item(in.s, in.index)
		} else if op.needsItem {
			return
		}
		op.do(in)
	})
}

func (r *modelRun) enter() {
	r.overlapped = r.overlapped || len(r.other.levels) != 0
	r.worker.enter()
}

// modelHeapOperations need no scope. They run inside the worker's if it has one.
var modelHeapOperations = map[string]struct {
	weight int
	do     func(*modelRun, modelCall)
}{
	"enter":  {3, func(r *modelRun, _ modelCall) { r.enter() }},
	"leave":  {8, func(r *modelRun, _ modelCall) { r.worker.leave() }},
	"switch": {2, func(r *modelRun, _ modelCall) { r.worker, r.other = r.other, r.worker }},
	"rest": {3, func(r *modelRun, _ modelCall) {
		r.other.leaveAll()
		r.worker.leaveAll()
	}},
	"step":    {12, func(r *modelRun, c modelCall) { r.step(1 + c.item%16) }},
	"Collect": {1, func(r *modelRun, _ modelCall) { r.worker.run(r.collect) }},
	"Verify":  {1, func(r *modelRun, _ modelCall) { require.NoError(r.t, r.heap.Verify(), r.at) }},
	"Release": {7, func(r *modelRun, c modelCall) { r.worker.run(modelTake(&r.refs, c.target).handle.Release) }},
	"Weak.Release": {1, func(r *modelRun, c modelCall) {
		r.worker.run(modelTake(&r.weaks, c.target).handle.Release)
	}},
	"Clone": {1, func(r *modelRun, c modelCall) {
		if ref := modelChoose(r.refs, c.target); ref != nil {
			r.refs = append(r.refs, modelHandle[Ref[Any]]{ref.handle.Clone(), ref.object})
		}
	}},
	"Downgrade": {3, func(r *modelRun, c modelCall) {
		if ref := modelChoose(r.refs, c.target); ref != nil {
			r.weaks = append(r.weaks, modelHandle[Weak[Any]]{ref.handle.Downgrade(), ref.object})
		}
	}},
	"Weak.Upgrade": {3, func(r *modelRun, c modelCall) {
		if weak := modelChoose(r.weaks, c.target); weak != nil {
			ref, ok := weak.handle.Upgrade()
			if r.upgraded(weak.object, ok); ok {
				r.refs = append(r.refs, modelHandle[Ref[Any]]{ref, weak.object})
			}
		}
	}},
}

// upgraded checks an upgrade. Garbage that is not known to be dead may go either way.
func (r *modelRun) upgraded(o *modelObject, ok bool) {
	r.expect(ok || !r.live()[o], o, "a live object upgrades")
	r.expect(!ok || !o.gone, o, "a dead object does not upgrade")
	o.gone = !ok
}

// modelOperands is what an operation in a scope works on.
type modelOperands struct {
	*modelRun
	call          modelCall
	level         *modelLevel
	s             *Scope
	owner, target *modelObject

	// One item of the owner.
	index int
	want  *modelValues
	link  *Field[Any]
	watch *WeakField[Any]
}

func (in modelOperands) borrow(o *modelObject) {
	if o != nil {
		in.level.borrowed = append(in.level.borrowed, o)
	}
}

func (in modelOperands) got(p *Any, want *modelObject) {
	in.expect(p == want.any(), want, "it is the result")
	in.borrow(want)
}

func (in modelOperands) getRef() {
	if ref := modelChoose(in.refs, in.call.item); ref != nil {
		in.got(ref.handle.Get(in.s), ref.object)
	}
}

// modelEditable reports whether Edit may copy o.
func modelEditable(o *modelObject) bool { return o != nil && o.kind != modelHookedKind }

var modelScopeOperations = map[string]struct {
	weight    int
	needsItem bool
	do        func(modelOperands)
}{
	"Alloc": {8, false, func(in modelOperands) {
		in.borrow(in.allocate(in.s, modelKind(in.call.target)%modelKinds, in.call.item%6))
	}},
	"Get": {4, false, modelOperands.getRef},
	"Retain": {7, false, func(in modelOperands) {
		in.refs = append(in.refs, modelHandle[Ref[Any]]{Retain(in.s, in.target.pointer), in.target})
	}},
	"Static": {1, false, func(in modelOperands) {
		if in.call.item%4 == 3 {
			in.got(Static(in.s, in.target.pointer), in.target)
			in.statics = append(in.statics, in.target)
		}
	}},
	"Keep":  {2, false, func(in modelOperands) { in.got(Keep(in.s, in.target.pointer), in.target) }},
	"write": {1, true, func(in modelOperands) { in.write(in.s, in.owner, in.index) }},
	"Load":  {8, true, func(in modelOperands) { in.got(in.link.Load(in.s), in.want.link) }},
	"Store": {12, true, func(in modelOperands) {
		in.link.Store(in.s, in.target.pointer)
		in.want.link = in.target
	}},
	"clear": {2, true, func(in modelOperands) {
		in.link.Store(in.s, nil)
		in.want.link = nil
	}},
	"Swap": {2, true, func(in modelOperands) {
		in.got(in.link.Swap(in.s, in.target.pointer), in.want.link)
		in.want.link = in.target
	}},
	"CompareAndSwap": {2, true, func(in modelOperands) {
		old := in.want.link
		if in.call.other%2 == 1 {
			old = in.owner
		}
		swapped := in.link.CompareAndSwap(in.s, old.any(), in.target.pointer)
		if in.expect(swapped == (old == in.want.link), in.owner, "it swaps if the old target matches"); swapped {
			in.want.link = in.target
		}
	}},
	"Move": {3, true, func(in modelOperands) {
		ref := modelTake(&in.refs, in.call.target)
		in.link.Move(in.s, ref.handle)
		in.want.link = ref.object
	}},
	"Next": {5, false, func(in modelOperands) {
		if in.owner.kind == modelCellKind && in.target.kind == modelCellKind {
			in.got(Erase(in.owner.cell().Next.Load(in.s)), in.owner.next)
			in.owner.cell().Next.Store(in.s, in.target.cell())
			in.owner.next = in.target
		}
	}},
	"ring": {2, false, func(in modelOperands) {
		head := in.allocate(in.s, modelCellKind, 0)
		tail := head
		for range in.call.item % 4 {
			o := in.allocate(in.s, modelCellKind, 0)
			tail.cell().Next.Store(in.s, o.cell())
			tail.next, tail = o, o
		}
		tail.cell().Next.Store(in.s, head.cell())
		tail.next = head
		in.borrow(tail)
		in.borrow(head)
	}},
	"bare ring": {3, false, func(in modelOperands) {
		members := make([]*modelObject, 1+in.call.item%3)
		for i := range members {
			members[i] = in.allocate(in.s, modelBareKind, 0)
		}
		for i, o := range members {
			o.items[0].link = members[(i+1)%len(members)]
			modelCast[modelBare](o).Link.Store(in.s, o.items[0].link.pointer)
			in.borrow(o)
		}
	}},
	"WeakField.Store": {4, true, func(in modelOperands) {
		if in.watch != nil {
			in.watch.Store(in.s, in.target.pointer)
			in.want.watch = in.target
		}
	}},
	"WeakField.Upgrade": {5, true, func(in modelOperands) {
		if in.watch == nil {
			return
		}
		p := in.watch.Upgrade(in.s)
		if in.want.watch != nil {
			in.upgraded(in.want.watch, p != nil)
		}
		if p != nil {
			in.got(p, in.want.watch)
		}
	}},
	"Append": {2, false, func(in modelOperands) {
		for n := 0; n <= in.call.item%3 && in.owner.kind == modelCellKind; n++ {
			in.owner.cell().More.Append(in.s)
			in.owner.items, in.owner.hasList = append(in.owner.items, modelValues{}), true
		}
	}},
	"Truncate": {1, true, func(in modelOperands) {
		if in.owner.kind == modelCellKind {
			in.owner.cell().More.Truncate(in.s, in.index)
			in.owner.items = in.owner.items[:1+in.index]
		}
	}},
	"Ref.Edit": {2, false, func(in modelOperands) {
		ref := modelChoose(in.refs, in.call.target)
		if ref == nil || !modelEditable(ref.object) {
			return
		}
		alone := in.owners(ref.object) == 1 && !slices.Contains(in.other.borrowed(), ref.object)
		o := in.edited(ref.object, ref.handle.Edit(in.s))
		in.expect(alone || o != ref.object, o, "Edit copies what has another owner or borrower")
		ref.object = o
		in.borrow(o)
	}},
	"Field.Edit": {2, true, func(in modelOperands) {
		old := in.want.link
		if !modelEditable(old) {
			return
		}
		// While another scope is open, only a walk down from a Ref is promised anything.
		alone := in.owners(old) == 1 || len(in.other.levels) != 0
		o := in.edited(old, in.link.Edit(in.s))
		in.expect(alone || o != old, o, "Edit copies what has another owner")
		in.want.link = o
		in.borrow(o)
	}},
}
