// Package heap stands in for the real one. It has only signatures, some of which
// the analyzer has never heard of, to show that its rules are general.
package heap

import (
	"iter"
	"unsafe"
)

type (
	Heap                     struct{}
	Scope                    struct{}
	Map[K comparable, V any] struct{ table unsafe.Pointer }
	Deque[E any]             struct{ length int }
)

func (*Heap) Do(func(*Scope) error) error                   { panic("a stand-in") }
func Eval[R any](*Heap, func(*Scope) (R, error)) (R, error) { panic("a stand-in") }
func Alloc[T any](*Scope) *T                                { panic("a stand-in") }
func Twin[T any](*Scope, *T) *T                             { panic("a stand-in") }
func Describe[T any](*Scope, *T) string                     { panic("a stand-in") }

func NewMap[K comparable, V any](*Scope) *Map[K, V]     { panic("a stand-in") }
func (*Map[K, V]) Load(*Scope, K) *V                    { panic("a stand-in") }
func (*Map[K, V]) Store(*Scope, K, *V)                  { panic("a stand-in") }
func (*Map[K, V]) LoadOrStore(*Scope, K, *V) (*V, bool) { panic("a stand-in") }
func (*Map[K, V]) All(*Scope) iter.Seq2[K, *V]          { panic("a stand-in") }

func (*Deque[E]) All() iter.Seq2[int, *E]            { panic("a stand-in") }
func (*Deque[E]) Chunks(*Scope) iter.Seq[[]E]        { panic("a stand-in") }
func (*Deque[E]) SortFunc(*Scope, func(a, b *E) int) { panic("a stand-in") }
