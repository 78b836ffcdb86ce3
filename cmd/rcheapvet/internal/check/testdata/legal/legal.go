// Package legal comes close to each mistake and makes none.
package legal

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

var singleton *Node

func intern(s *heap.Scope, text string) *heap.String { return heap.Static(s, heap.NewString(s, text)) }

func static(h *heap.Heap, nodes chan *Node) (view string, id *int) {
	h.Do(func(s *heap.Scope) error {
		singleton = heap.Static(s, model.New(s))
		view = intern(s, "text").View()
		n := model.New(s)
		heap.Static(s, n)
		nodes <- n
		id = &n.ID
		go func() { n.ID++ }()
		return nil
	})
	return view, id
}

func nested(s *heap.Scope) *Node {
	var p *Node
	var all []*Node
	first := model.New(s)
	s.Do(func(inner *heap.Scope) error {
		p = heap.Alloc[Node](s)
		p = model.New(inner).Next.Load(s)
		p = next(s, model.New(inner))
		p = heap.Keep(s, model.New(inner))
		all = append(all, first, p)
		return nil
	})
	return p
}

func next(s *heap.Scope, n *Node) *Node { return n.Next.Load(s) }

func find(s *heap.Scope, n *Node) (*Node, error) {
	if n == nil {
		return nil, errors.New("none")
	}
	return n.Next.Load(s), nil
}

func summary(s *heap.Scope, n *Node) *model.Summary {
	return &model.Summary{Name: n.Name.Load(s).String()}
}

func read[T any](h *heap.Heap, r heap.Ref[T]) (value T) {
	h.Do(func(s *heap.Scope) error {
		value = *r.Get(s)
		return nil
	})
	return value
}

func copies(h *heap.Heap, r heap.Ref[Node], ids chan int, index map[string]int) (kept heap.Ref[Node], err error) {
	var (
		id     int
		digest [4]byte
		text   string
		data   []byte
		sum    *model.Summary
	)
	h.Do(func(s *heap.Scope) error {
		n := r.Get(s)
		t, a := n.Name.Load(s), heap.NewArray[byte](s, 4)
		id, digest = n.ID, n.Digest
		id = len(t.View()) + index[t.View()] + int(*a.At(0))
		text = t.String()
		text = strings.Clone(t.View())
		text = "name: " + t.View()
		text = fmt.Sprint(t.View(), n.ID)
		text = string(a.Slice())
		text = n.Describe(s)
		text = heap.Erase(n).TypeName()
		data = []byte(t.View())
		data = slices.Clone(a.Slice())
		data = append(data, a.Slice()...)
		data = append(data, t.View()...)
		copy(data, a.Slice())
		digest = [4]byte(a.Slice())
		sum = summary(s, n)
		sum = model.Summarize(s, n)
		kept = heap.Retain(s, n)
		_, err = find(s, n)
		ids <- n.ID
		go func(id int) { ids <- id }(n.ID)
		for name, each := range map[string]*Node{"n": n} {
			text, id = name, each.ID
		}
		pair := struct {
			node *Node
			err  error
		}{node: n}
		err = pair.err
		return fmt.Errorf("node %s", t.View())
	})
	_, _, _, _ = id, digest, text, sum
	return kept, err
}

// builder lives inside one scope.
type builder struct {
	scope *heap.Scope
	nodes []*Node
}

func (b *builder) add() { b.nodes = append(b.nodes, model.New(b.scope)) }

func helpers(h *heap.Heap) {
	create := func(s *heap.Scope) *Node { return model.New(s) }
	h.Do(func(s *heap.Scope) error {
		b := &builder{scope: s}
		b.add()
		var made []*Node
		add := func(s *heap.Scope) { made = append(made, create(s)) }
		add(s)
		defer func() { made[0].ID++ }()
		slices.SortFunc(made, func(a, b *Node) int { return a.ID - b.ID })
		go h.Do(func(s *heap.Scope) error { create(s); return nil })
		return nil
	})
}

type cache struct{ refs map[int]heap.Ref[Node] }

func (c *cache) get(id int) (heap.Ref[Node], bool) {
	r, ok := c.refs[id]
	return r, ok
}

func (c *cache) add(s *heap.Scope, n *Node) heap.Ref[Node] {
	r := heap.Retain(s, n)
	c.refs[n.ID] = r
	return r
}

func refs(s *heap.Scope, c *cache, n *Node, w heap.Weak[Node]) {
	_, _ = c.get(1)
	c.add(s, n)
	heap.Retain(s, n).Release()
	n.Next.Move(s, heap.Retain(s, n))
	if r, ok := w.Upgrade(); ok {
		defer r.Release()
		r.Get(s).ID++
	}
	r := heap.Retain(s, n)
	r.Release()
	r = heap.Retain(s, n)
	r.Release()
}

func inPlace(s *heap.Scope, n *Node, a *heap.Array[heap.Field[Node]], rows *[2]Node) uintptr {
	field := &n.Next
	field.Store(s, n)
	for i := range a.Slice() {
		a.Slice()[i].Store(s, n)
	}
	for i := range len(*rows) {
		rows[i].ID = i
	}
	_ = new(Node)
	return unsafe.Sizeof(*n)
}

type tree[T any] struct {
	value    T
	children heap.List[heap.Field[tree[T]]]
}

func generic[T any](s *heap.Scope, h *heap.Heap) *tree[T] {
	heap.OnRelease(h, func(*heap.Record) {})
	heap.Register[string](h)
	heap.NewArray[T](s, 1)
	return heap.Alloc[tree[T]](s)
}
