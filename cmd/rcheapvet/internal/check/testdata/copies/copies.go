package copies

import (
	"fmt"
	"slices"

	"github.com/rcheap/rcheap/heap"
)

type Node struct {
	Next   heap.Field[Node]
	Parent heap.WeakField[Node]
	Items  heap.List[int]
}

type Link heap.Field[Node]

func assignments(a, b *Node, text *heap.String, array *heap.Array[int], link *Link, rows *[2]Node) {
	a.Next = b.Next             // want `assignment copies heap.Field\[copies.Node\]; use Load and Store`
	a.Parent = b.Parent         // want `copies heap.WeakField\[copies.Node\]; use Upgrade and Store`
	a.Items = b.Items           // want `copies heap.List\[int\]; use it through a pointer`
	*a = *b                     // want `copies copies.Node, which holds a heap.Field\[copies.Node\]`
	t := *text                  // want `copies heap.String`
	var v = *array              // want `copies heap.Array\[int\]`
	l := *link                  // want `copies copies.Link`
	r := *rows                  // want `copies \[2\]copies.Node`
	a.Next = heap.Field[Node]{} // want `assignment overwrites heap.Field`
	*a = Node{}                 // want `assignment overwrites copies.Node`
	_, _, _, _ = t, v, l, r
}

func elsewhere(n *Node, nodes chan Node) Node {
	fmt.Println(*n)        // want `call copies`
	nodes <- *n            // want `send copies`
	_ = Node{Next: n.Next} // want `literal copies`
	return *n              // want `return copies`
}

func (n Node) receiver() {} // want `receiver copies`

func parameter(f heap.Field[Node]) {} // want `parameter copies`

func elements(a, b *heap.Array[heap.Field[Node]]) {
	for _, f := range a.Slice() { // want `range copies`
		_ = f
	}
	copy(a.Slice(), b.Slice()) // want `copy copies or overwrites`
	clear(a.Slice())           // want `clear copies or overwrites`
	slices.Reverse(a.Slice())  // want `Reverse copies or overwrites`
}
