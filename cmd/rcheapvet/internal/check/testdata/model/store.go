package model

import (
	"iter"

	"github.com/rcheap/rcheap/heap"
)

// With, Read and Store.Visit are wrappers of Do.
func With[R any](h *heap.Heap, fn func(*heap.Scope) (R, error)) (result R, err error) {
	err = h.Do(func(s *heap.Scope) (err error) {
		result, err = fn(s)
		return err
	})
	return result, err
}

func Read[T, R any](h *heap.Heap, r heap.Ref[T], fn func(*T) R) R {
	result, _ := With(h, func(s *heap.Scope) (R, error) { return fn(r.Get(s)), nil })
	return result
}

type Store struct {
	Heap *heap.Heap
	Head heap.Ref[Node]
	last *Node
}

func (st *Store) Visit(fn func(*Node) bool) {
	st.Heap.Do(func(s *heap.Scope) error {
		for n := range st.Head.Get(s).Chain(s) {
			if !fn(n) {
				break
			}
		}
		return nil
	})
}

func (st *Store) All() iter.Seq[*Node] { return st.Visit }

func (st *Store) Scoped() iter.Seq2[*heap.Scope, *Node] {
	return func(yield func(*heap.Scope, *Node) bool) {
		st.Heap.Do(func(s *heap.Scope) error {
			yield(s, st.Head.Get(s))
			return nil
		})
	}
}

func (st *Store) Remember(n *Node) { st.last = n }

func (n *Node) Chain(s *heap.Scope) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for at := n; at != nil && yield(at); at = at.Next.Load(s) {
		}
	}
}

func (n *Node) Label(s *heap.Scope) string { return n.Name.Load(s).View() }

var seen []string

func Log(text string) { seen = append(seen, text) }
