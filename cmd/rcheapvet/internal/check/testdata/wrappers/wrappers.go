package wrappers

import (
	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

func with[R any](h *heap.Heap, fn func(*heap.Scope) R) (result R) {
	h.Do(func(s *heap.Scope) error {
		result = fn(s)
		return nil
	})
	return result
}

func twice[R any](h *heap.Heap, fn func(*heap.Scope) R) R { return with(h, fn) }

func text(h *heap.Heap, fn func(*heap.Scope) string) (result string) {
	h.Do(func(s *heap.Scope) error { result = fn(s); return nil })
	return result
}

func retained[T any](h *heap.Heap, fn func(*heap.Scope) (*T, error)) (r heap.Ref[T], err error) {
	err = h.Do(func(s *heap.Scope) error {
		p, err := fn(s)
		r = heap.Retain(s, p)
		return err
	})
	return r, err
}

func apply[R any](s *heap.Scope, fn func(*heap.Scope) R) R { return fn(s) }

type found struct {
	node *Node
	id   int
}

func results(h *heap.Heap, r heap.Ref[Node]) {
	with(h, func(s *heap.Scope) *Node { return r.Get(s) })               // want `object pointer escapes in the result of with`
	twice(h, func(s *heap.Scope) found { return found{node: r.Get(s)} }) // want `object pointer escapes in the result of twice`
	text(h, func(s *heap.Scope) string { return r.Get(s).Label(s) })     // want `string view escapes in the result of text`
	with(h, model.New)                                                   // want `object pointer escapes in the result of with`
	with(h, r.Get)                                                       // want `object pointer escapes in the result of with`
	model.With(h, func(s *heap.Scope) ([]byte, error) {
		return r.Get(s).Digest[:], nil // want `slice view escapes in the result of With`
	})
	model.Read(h, r, func(n *Node) *int { return &n.ID }) // want `object pointer escapes in the result of Read`
}

type index struct{ nodes []*Node }

func (x *index) add(n *Node) bool { x.nodes = append(x.nodes, n); return true }

func callbacks(st *model.Store, x *index) (last *Node) {
	st.Visit(func(n *Node) bool {
		last = n // want `object pointer escapes to last`
		return true
	})
	st.Visit(x.add) // want `object pointer escapes to x`
	st.Heap.Do(func(s *heap.Scope) error {
		last = apply(s, model.New)       // want `object pointer escapes to last`
		st.Remember(model.New(s))        // want `object pointer escapes to st`
		model.Log(model.New(s).Label(s)) // want `string view escapes to model.seen`
		return nil
	})
	return last
}

func legal(h *heap.Heap, r heap.Ref[Node], st *model.Store) (sum int, name string) {
	sum = with(h, func(s *heap.Scope) int { return r.Get(s).ID })
	sum = twice(h, func(s *heap.Scope) found { return found{id: r.Get(s).ID} }).id
	name = text(h, func(s *heap.Scope) string { return r.Get(s).Describe(s) })
	name = model.Read(h, r, func(n *Node) string { return string(n.Digest[:]) })
	with(h, func(s *heap.Scope) heap.Ref[Node] { return heap.Retain(s, r.Get(s)) }).Release()
	with(h, func(s *heap.Scope) *model.Summary { return model.Summarize(s, r.Get(s)) })
	made, _ := retained(h, func(s *heap.Scope) (*Node, error) { return model.New(s), nil })
	made.Release()
	st.Visit(func(n *Node) bool { sum += n.ID; return true })
	h.Do(func(s *heap.Scope) error {
		name = apply(s, r.Get(s).Describe)
		model.Log(name)
		return nil
	})
	return sum, name
}
