package escape

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

var global *Node

type holder struct {
	node  *Node
	scope *heap.Scope
}

func variables(h *heap.Heap, r heap.Ref[Node], into *holder, out **Node) (result *Node) {
	var (
		p       *Node
		id      *int
		nodes   []*Node
		seen    = map[*Node]bool{}
		boxed   any
		kept    holder
		later   func() int
		method  func(*heap.Scope) string
		counter *int64
	)
	h.Do(func(s *heap.Scope) error {
		p = heap.Alloc[Node](s) // want `object pointer escapes to p, which outlives the scope; pass on a Ref from heap.Retain`
		n := r.Get(s)
		result = n.Next.Load(s)               // want `object pointer escapes to result`
		global = n.Parent.Upgrade(s)          // want `object pointer escapes to global`
		into.node = n                         // want `object pointer escapes to into`
		*out = model.New(s)                   // want `object pointer escapes to out`
		id = &n.ID                            // want `object pointer escapes to id`
		nodes = append(nodes, n)              // want `object pointer escapes to nodes`
		copy(nodes, []*Node{n})               // want `object pointer escapes to nodes`
		seen[n] = true                        // want `object pointer escapes to seen`
		boxed = heap.Erase(n)                 // want `object pointer escapes to boxed`
		kept = holder{node: n}                // want `object pointer escapes to kept`
		kept.scope = s                        // want `Scope escapes to kept`
		later = func() int { return n.ID }    // want `object pointer escapes to later`
		method = n.Describe                   // want `object pointer escapes to method`
		counter = heap.Alloc[int64](s)        // want `object pointer escapes to counter`
		p, _ = heap.Cast[Node](heap.Erase(n)) // want `object pointer escapes to p`
		alias := &kept
		alias.node = n // want `object pointer escapes to kept`
		local := []holder{{node: n}}
		for _, each := range local {
			p = each.node // want `object pointer escapes to p`
		}
		switch v := any(n).(type) {
		case *Node:
			p = v // want `object pointer escapes to p`
		}
		p = heap.Static(s, heap.Alloc[Node](s)).Next.Load(s) // want `object pointer escapes to p`
		p = n                                                //rcheapvet:ignore to show that it can be
		return nil
	})
	_, _, _, _, _, _ = p, id, boxed, later, method, counter
	return result
}

func views(m *heap.Mutator) {
	var (
		text   string
		words  []string
		counts = map[string]int{}
		data   []byte
		first  *byte
	)
	m.Do(func(s *heap.Scope) error {
		t, a, l := heap.NewString(s, "a b"), heap.NewArray[byte](s, 4), heap.Alloc[heap.List[byte]](s)
		text = t.View()                    // want `string view escapes to text, which outlives the scope; use String`
		text = t.View()[1:]                // want `string view escapes to text`
		text = strings.TrimSpace(t.View()) // want `string view escapes to text`
		text = strings.ToLower(t.View())   // want `string view escapes to text`
		text += t.View()                   // want `string view escapes to text`
		words = strings.Fields(t.View())   // want `string view escapes to words`
		counts[t.View()]++                 // want `string view escapes to counts`
		data = a.Slice()                   // want `slice view escapes to data`
		data = append(l.Slice(s), 1)       // want `slice view escapes to data`
		data = model.New(s).Digest[:2]     // want `slice view escapes to data`
		first = a.At(0)                    // want `object pointer escapes to first`
		first = l.At(s, 0)                 // want `object pointer escapes to first`
		first = &a.Slice()[0]              // want `object pointer escapes to first`
		return nil
	})
	_, _, _ = words, data, first
}

func concurrency(h *heap.Heap, nodes chan *Node, holders chan holder, last *atomic.Pointer[Node]) {
	var group sync.WaitGroup
	var table sync.Map
	h.Do(func(s *heap.Scope) error {
		n := model.New(s)
		nodes <- n                           // want `object pointer escapes to a channel`
		holders <- holder{scope: s}          // want `Scope escapes to a channel`
		go func() { n.ID++ }()               // want `object pointer escapes to a goroutine`
		go model.New(s)                      // want `Scope escapes to a goroutine`
		go n.Describe(nil)                   // want `object pointer escapes to a goroutine`
		group.Go(func() { model.New(s) })    // want `Scope escapes to a goroutine`
		time.AfterFunc(0, func() { n.ID++ }) // want `object pointer escapes to a goroutine`
		last.Store(n)                        // want `object pointer escapes to last`
		table.Store(1, n)                    // want `object pointer escapes to table`
		return nil
	})
}

func nested(h *heap.Heap) {
	var outside *Node
	h.Do(func(outer *heap.Scope) error {
		p := model.New(outer)
		body := func(inner *heap.Scope) error {
			p = model.New(inner) // want `object pointer escapes to p`
			return nil
		}
		outer.Do(body)
		return outer.Do(func(inner *heap.Scope) error {
			p = p.Next.Load(inner)                 // want `object pointer escapes to p`
			p = heap.Keep(inner, model.New(inner)) // want `object pointer escapes to p`
			outside = model.New(outer)             // want `object pointer escapes to outside`
			return nil
		})
	})
	_ = outside
}

type badNode struct{ node *Node }

func (badNode) Error() string { return "bad node" }

func inAnError(h *heap.Heap) error {
	return h.Do(func(s *heap.Scope) error {
		return badNode{model.New(s)} // want `object pointer escapes in the error that Do returns`
	})
}

func asTheTextOfAnError(h *heap.Heap) error {
	return h.Do(func(s *heap.Scope) error {
		text := heap.NewString(s, "no such key")
		if text.Len() == 0 {
			return errors.New(text.String())
		}
		return errors.New(text.View()) // want `escapes in the error that Do returns`
	})
}

func helperWithAGlobal(s *heap.Scope) {
	global = model.New(s) // want `object pointer escapes to global`
}

func name(s *heap.Scope, n *Node) string { return n.Name.Load(s).View() }

func last(s *heap.Scope, n *Node) (*Node, error) {
	if next := n.Next.Load(s); next != nil {
		return last(s, next)
	}
	return n, nil
}

func first[T any](items ...T) (item T) {
	item = items[0]
	return
}

func remember(n *Node) { global = n }

func (k *holder) set(n *Node) { k.node = n }

func (k *holder) fill(s *heap.Scope) error {
	k.node = model.New(s)
	return nil
}

func inScope(h *heap.Heap, fn func(*heap.Scope)) {
	h.Do(func(s *heap.Scope) error { fn(s); return nil })
}

func throughFunctions(h *heap.Heap) (p *Node, text string, err error) {
	var kept holder
	keep := func(n *Node) { p = n }
	h.Do(kept.fill) // want `object pointer escapes to kept`
	inScope(h, func(s *heap.Scope) {
		n := model.New(s)
		text = name(s, n)       // want `string view escapes to text`
		p, err = last(s, n)     // want `object pointer escapes to p`
		p = first(nil, n)       // want `object pointer escapes to p`
		remember(n)             // want `object pointer escapes to global`
		keep(n)                 // want `object pointer escapes to p`
		kept.set(n)             // want `object pointer escapes to kept`
		(*holder).set(&kept, n) // want `object pointer escapes to kept`
		kept.fill(s)            // want `object pointer escapes to kept`
	})
	return p, text, err
}
