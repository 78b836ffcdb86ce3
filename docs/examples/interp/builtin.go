package main

import (
	"fmt"
	"strings"

	"github.com/rcheap/rcheap/heap"
)

// builtin applies the built-in function of that name, if there is one.
func (in *interpreter) builtin(s *heap.Scope, name string, args []value) (result value, ok bool) {
	switch name {
	case "+", "-", "*", "<", "=":
		need(2, len(args))
		result = arithmetic(s, name, int64(*as[number](args[0], "a number")), int64(*as[number](args[1], "a number")))
	case "list":
		l := heap.Alloc[list](s)
		for _, v := range args {
			l.Append(s).Store(s, v)
		}
		result = heap.Erase(l)
	case "push":
		need(2, len(args))
		as[list](args[0], "a list").Append(s).Store(s, args[1])
		result = args[0]
	case "len":
		need(1, len(args))
		result = newNumber(s, int64(as[list](args[0], "a list").Len()))
	case "at":
		need(2, len(args))
		l, i := as[list](args[0], "a list"), int(*as[number](args[1], "a number"))
		if i < 0 || i >= l.Len() {
			fail("index %d is out of range for length %d", i, l.Len())
		}
		result = l.At(s, i).Load(s)
	case "concat":
		parts := make([]*heap.String, len(args))
		for i, v := range args {
			if n, isNumber := heap.Cast[number](v); isNumber {
				parts[i] = heap.FormatInt(s, int64(*n))
			} else {
				parts[i] = as[heap.String](v, "a string or a number")
			}
		}
		result = heap.Erase(heap.Concat(s, parts...))
	case "print":
		words := make([]string, len(args))
		for i, v := range args {
			words[i] = show(s, v, 0)
		}
		fmt.Fprintln(in.out, strings.Join(words, " "))
	default:
		return nil, false
	}
	return result, true
}

func arithmetic(s *heap.Scope, operator string, a, b int64) value {
	switch operator {
	case "+":
		return newNumber(s, a+b)
	case "-":
		return newNumber(s, a-b)
	case "*":
		return newNumber(s, a*b)
	case "<":
		return truth(s, a < b)
	}
	return truth(s, a == b)
}
