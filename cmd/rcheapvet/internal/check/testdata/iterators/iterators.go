package iterators

import (
	"iter"
	"slices"
	"strings"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/queue"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

func names(h *heap.Heap, r heap.Ref[Node]) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		h.Do(func(s *heap.Scope) error {
			var walk func(*Node) bool
			walk = func(n *Node) bool { return n == nil || yield(n.ID, n.Label(s)) && walk(n.Next.Load(s)) }
			walk(r.Get(s))
			return nil
		})
	}
}

func copiedNames(st *model.Store, prefix string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for s, n := range st.Scoped() {
			if strings.HasPrefix(n.Label(s), prefix) && !yield(n.Describe(s)) {
				return
			}
		}
	}
}

func kept(st *model.Store, byID map[int]string) (last *Node, all []*Node) {
	for id, name := range names(st.Heap, st.Head) {
		byID[id] = name // want `string view escapes to byID`
	}
	for n := range st.Visit {
		all = append(all, n) // want `object pointer escapes to all`
	}
	for last = range st.All() { // want `object pointer escapes to last`
	}
	for n := range queue.Filter(st.All(), func(n *Node) bool { return n.ID > 0 }) {
		return n, nil // want `object pointer escapes from the loop`
	}
	st.All()(func(n *Node) bool {
		last = n // want `object pointer escapes to last`
		return true
	})
	return nil, slices.Collect(st.All()) // want `object pointer escapes in the result of Collect`
}

func pulled(st *model.Store) {
	next, stop := iter.Pull(st.All()) // want `object pointer escapes through iter.Pull`
	n, _ := next()
	st.Heap.Do(func(s *heap.Scope) error {
		child := n.Next.Load(s)
		stop()
		child.ID++
		return nil
	})
}

func ofTheCallersScope(st *model.Store) (last *Node, all []*Node, chain iter.Seq[*Node], word string) {
	st.Heap.Do(func(s *heap.Scope) error {
		head := st.Head.Get(s)
		for n := range head.Chain(s) {
			last = n // want `object pointer escapes to last`
		}
		all = slices.Collect(head.Chain(s)) // want `object pointer escapes to all`
		chain = head.Chain(s)               // want `object pointer escapes to chain` `Scope escapes to chain`
		next, stop := iter.Pull(head.Chain(s))
		defer stop()
		last, _ = next()                                // want `object pointer escapes to last`
		for word = range strings.Lines(head.Label(s)) { // want `string view escapes to word`
		}
		return nil
	})
	return last, all, chain, word
}

func rename(s *heap.Scope, n *Node) { n.Name.Store(s, heap.NewString(s, "new")) }

func eachInItsOwnScope(s *heap.Scope, n *Node) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		s.Do(func(inner *heap.Scope) error {
			yield(n.Next.Load(inner))
			return nil
		})
	}
}

func allocating(st *model.Store, outer *heap.Scope) {
	for s, n := range st.Scoped() {
		heap.Alloc[int](s)            // want `the loop body allocates in its iterator's scope`
		rename(s, n)                  // want `the loop body allocates`
		n.Next.Store(s, model.New(s)) // want `the loop body allocates`
		n.Next.Store(s, n.Next.Load(s))
		s.Do(func(inner *heap.Scope) error { rename(inner, n); rename(s, n); return nil })
	}
	for n := range eachInItsOwnScope(outer, model.New(outer)) {
		rename(outer, n) // want `the loop body allocates`
	}
}

func legal(st *model.Store, s *heap.Scope) (sum int, texts []string) {
	for n := range st.All() {
		next := n
		sum += next.ID
	}
	for id, name := range names(st.Heap, st.Head) {
		sum, texts = id, append(texts, strings.Clone(name))
	}
	texts = slices.Collect(copiedNames(st, "a"))
	_, stop := iter.Pull(copiedNames(st, "a"))
	stop()
	var all []*Node
	for n := range st.Head.Get(s).Chain(s) {
		rename(s, n)
		all = append(all, n)
	}
	return sum + len(all), texts
}
