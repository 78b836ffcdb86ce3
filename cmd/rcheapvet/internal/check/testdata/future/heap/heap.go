// Package heap stands in for the real one. It has only signatures, some of which
// the analyzer has never heard of, to show that its rules are general.
package heap

import "iter"

type (
	Heap         struct{}
	Scope        struct{}
	Deque[E any] struct{ length int }
)

func (*Heap) Do(func(*Scope) error) error                   { panic("a stand-in") }
func Eval[R any](*Heap, func(*Scope) (R, error)) (R, error) { panic("a stand-in") }
func Alloc[T any](*Scope) *T                                { panic("a stand-in") }
func Twin[T any](*Scope, *T) *T                             { panic("a stand-in") }
func Describe[T any](*Scope, *T) string                     { panic("a stand-in") }

func (*Deque[E]) All() iter.Seq2[int, *E]            { panic("a stand-in") }
func (*Deque[E]) Chunks(*Scope) iter.Seq[[]E]        { panic("a stand-in") }
func (*Deque[E]) SortFunc(*Scope, func(a, b *E) int) { panic("a stand-in") }
