// Package model stands for a user's package of types.
package model

import "github.com/rcheap/rcheap/heap"

type Node struct {
	ID     int
	Digest [4]byte
	Name   heap.Field[heap.String]
	Next   heap.Field[Node]
	Parent heap.WeakField[Node]
}

func New(s *heap.Scope) *Node { return heap.Alloc[Node](s) }

func (n *Node) Describe(s *heap.Scope) string { return n.Name.Load(s).String() }

type Summary struct{ Name string }

func Summarize(s *heap.Scope, n *Node) *Summary { return &Summary{n.Describe(s)} }
