package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/rcheap/rcheap/heap"
)

// A value is nil, or a number, *heap.String, list, closure or *heap.Record.
type value = *heap.Any

type (
	number int64
	list   = heap.List[heap.Field[heap.Any]]
)

// closure is a function. An object cannot point into Go's heap, so it names its
// code by an index.
type closure struct {
	code int
	env  heap.Field[env]
}

// env holds the variables of one call. A function defined in it points back at
// it, which makes a cycle.
type env struct {
	parent   heap.Field[env]
	bindings heap.List[binding]
}

type binding struct {
	name  symbol
	value heap.Field[heap.Any]
}

// symbol is the number that the interpreter has given a name.
type symbol int

// own returns the variable of that name in e itself, or nil.
func (e *env) own(s *heap.Scope, name symbol) *heap.Field[heap.Any] {
	bindings := e.bindings.Slice(s)
	for i := range bindings {
		if bindings[i].name == name {
			return &bindings[i].value
		}
	}
	return nil
}

func (e *env) define(s *heap.Scope, name symbol, v value) {
	variable := e.own(s, name)
	if variable == nil {
		b := e.bindings.Append(s)
		b.name, variable = name, &b.value
	}
	variable.Store(s, v)
}

func newNumber(s *heap.Scope, n int64) value {
	p := heap.Alloc[number](s)
	*p = number(n)
	return heap.Erase(p)
}

// truth returns 1 for true and nil for false.
func truth(s *heap.Scope, b bool) value {
	if !b {
		return nil
	}
	return newNumber(s, 1)
}

// as returns v as a *T, or stops the program.
func as[T any](v value, want string) *T {
	p, ok := heap.Cast[T](v)
	if !ok {
		fail("expected %s, got %s", want, v.TypeName())
	}
	return p
}

// show returns the text of v. Lists may hold themselves, so it stops at a depth.
func show(s *heap.Scope, v value, depth int) string {
	if n, ok := heap.Cast[number](v); ok {
		return strconv.FormatInt(int64(*n), 10)
	}
	if t, ok := heap.Cast[heap.String](v); ok {
		return t.String()
	}
	if l, ok := heap.Cast[list](v); ok && depth < 4 {
		items := make([]string, l.Len())
		for i := range items {
			items[i] = show(s, l.At(s, i).Load(s), depth+1)
		}
		return "(" + strings.Join(items, " ") + ")"
	} else if ok {
		return "(...)"
	}
	if v == nil {
		return "nil"
	}
	return fmt.Sprintf("<%s>", strings.TrimPrefix(v.TypeName(), "main."))
}
