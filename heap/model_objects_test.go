package heap_test

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"unsafe"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Every kind of object but a string is a row of items, so that one operation
// serves them all.
type (
	modelItem struct {
		Value uint64
		Link  Field[Any]
		Watch WeakField[Any]
	}
	modelCell struct {
		First modelItem
		Next  Field[modelCell]
		More  List[modelItem]
	}
	// modelBare has no weak field, which lets a sweep take its short cuts.
	modelBare struct {
		Value uint64
		Link  Field[Any]
	}
	modelHooked struct {
		ID   uint64
		Item modelItem
	}
)

const modelItemSize = 24

type modelKind int

const (
	modelCellKind modelKind = iota
	modelBareKind
	modelHookedKind
	modelArrayKind
	modelRecordKind
	modelStringKind
	modelKinds
)

// modelObject is what an object of the heap should be.
type modelObject struct {
	id      uint64
	kind    modelKind
	pointer *Any
	items   []modelValues
	next    *modelObject // of a cell
	text    string
	hasList bool // the cell's List has an array, which is an object too
	gone    bool // it is known to be dead
}

type modelValues struct {
	value       uint64
	link, watch *modelObject
}

func (o *modelObject) String() string {
	if o == nil {
		return "nil"
	}
	return fmt.Sprintf("object %d of kind %d", o.id, o.kind)
}

func (o *modelObject) any() *Any {
	if o == nil {
		return nil
	}
	return o.pointer
}

func (o *modelObject) cell() *modelCell { return modelCast[modelCell](o) }

func modelCast[T any](o *modelObject) *T {
	p, _ := Cast[T](o.any())
	return p
}

// item returns the parts of an item. Without a scope it has no side effect.
func (o *modelObject) item(s *Scope, i int) (*uint64, *Field[Any], *WeakField[Any]) {
	var item *modelItem
	switch {
	case o.kind == modelRecordKind:
		r, at := modelCast[Record](o), i*modelItemSize
		return Data[uint64](r, at), r.Field(at + 8), r.WeakField(at + 16)
	case o.kind == modelBareKind:
		bare := modelCast[modelBare](o)
		return &bare.Value, &bare.Link, nil
	case o.kind == modelArrayKind:
		item = modelCast[Array[modelItem]](o).At(i)
	case o.kind == modelHookedKind:
		item = &modelCast[modelHooked](o).Item
	case i == 0:
		item = &o.cell().First
	case s == nil:
		item = modelPeek(modelArrayOf(&o.cell().More)).At(i - 1)
	default:
		item = o.cell().More.At(s, i-1)
	}
	return &item.Value, &item.Link, &item.Watch
}

// modelPeek loads without a scope, which would change what the heap may free.
func modelPeek[T any](f *Field[T]) *T { return (*T)(slotOf(f).Load().Pointer()) }

// modelArrayOf returns the Field that a List ends in.
func modelArrayOf[E any](l *List[E]) *Field[Array[E]] {
	return (*Field[Array[E]])(unsafe.Add(unsafe.Pointer(l), unsafe.Sizeof(*l)-8))
}

func (o *modelObject) children() iter.Seq[*modelObject] {
	return func(yield func(*modelObject) bool) {
		for _, item := range o.items {
			if item.link != nil && !yield(item.link) {
				return
			}
		}
		if o.next != nil {
			yield(o.next)
		}
	}
}

type modelSet map[*modelObject]bool

func (set modelSet) reach(o *modelObject) {
	if set[o] {
		return
	}
	set[o] = true
	for child := range o.children() {
		set.reach(child)
	}
}

// cells returns how many objects of the heap the set stands for.
func (set modelSet) cells() (n uint64) {
	for o := range set {
		if n++; o.hasList {
			n++
		}
	}
	return n
}

func (r *modelRun) newValue() uint64 {
	r.lastValue++
	return r.lastValue
}

func (r *modelRun) allocate(s *Scope, kind modelKind, length int) *modelObject {
	o := &modelObject{id: r.newValue(), kind: kind}
	switch kind {
	case modelCellKind:
		o.pointer, length = Erase(Alloc[modelCell](s)), 1
	case modelBareKind:
		o.pointer, length = Erase(Alloc[modelBare](s)), 1
	case modelHookedKind:
		hooked := Alloc[modelHooked](s)
		hooked.ID, r.hooksMade[o.id] = o.id, 1
		o.pointer, length = Erase(hooked), 1
	case modelArrayKind:
		o.pointer = Erase(NewArray[modelItem](s, length))
	case modelRecordKind:
		layout, err := NewLayout("pair", 2*modelItemSize, []int{8, 32}, []int{16, 40})
		r.expect(err == nil, o, "the layout is accepted")
		o.pointer, length = Erase(NewRecord(s, layout)), 2
	default:
		o.text = "text " + strconv.FormatUint(o.id, 10)
		o.pointer, length = Erase(Concat(s, NewString(s, "text "), FormatInt(s, int64(o.id)))), 0
	}
	o.items = make([]modelValues, length)
	r.compareObject(o) // zeroed
	for i := range o.items {
		r.write(s, o, i)
	}
	r.objects = append(r.objects, o)
	return o
}

func (r *modelRun) write(s *Scope, o *modelObject, i int) {
	value, _, _ := o.item(s, i)
	*value = r.newValue()
	o.items[i].value = *value
}

// edited returns the model of what Edit gave for o.
func (r *modelRun) edited(o *modelObject, p *Any) *modelObject {
	if p == o.pointer {
		return o
	}
	copied := *o
	copied.id, copied.pointer, copied.items = r.newValue(), p, slices.Clone(o.items)
	r.objects = append(r.objects, &copied)
	return &copied
}

// owners counts the references of every kind to o.
func (r *modelRun) owners(o *modelObject) (n int) {
	count := func(target *modelObject) {
		if target == o {
			n++
		}
	}
	for holder := range r.live() {
		for _, item := range holder.items {
			count(item.link)
			count(item.watch)
		}
		count(holder.next)
	}
	for _, ref := range r.refs {
		count(ref.object)
	}
	for _, weak := range r.weaks {
		count(weak.object)
	}
	for _, static := range r.statics {
		count(static)
	}
	return n
}

func (r *modelRun) compareObject(o *modelObject) {
	w := objectOf(o.pointer).Header().Load()
	r.expect(w.Alive() || w&rcatomic.Young != 0, o, "it is alive")
	switch o.kind {
	case modelCellKind:
		r.expect(Erase(modelPeek(&o.cell().Next)) == o.next.any(), o, "Next is what was stored")
		r.expect(o.cell().More.Len() == len(o.items)-1, o, "the list has its length")
	case modelArrayKind:
		r.expect(modelCast[Array[modelItem]](o).Len() == len(o.items), o, "the array has its length")
	case modelStringKind:
		r.expect(modelCast[String](o).View() == o.text, o, "the string has its text")
	}
	for i, want := range o.items {
		value, link, _ := o.item(nil, i)
		r.expect(*value == want.value, o, "plain data is what was written")
		r.expect(modelPeek(link) == want.link.any(), o, "a Field is what was stored")
	}
}
