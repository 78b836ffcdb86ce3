package main

import (
	"slices"
	"strings"

	"github.com/rcheap/rcheap/heap"
)

// class is a type that the program has declared. Its fields lie 8 bytes apart,
// and those whose names begin with ~ are weak.
type class struct {
	layout heap.Layout
	fields []string
}

func isWeak(field string) bool { return strings.HasPrefix(field, "~") }

func (in *interpreter) declare(name string, fields []string) {
	if in.classes[name] != nil {
		fail("class %s is declared twice", name)
	}
	var strong, weak []int
	for i, field := range fields {
		if isWeak(field) {
			weak = append(weak, 8*i)
		} else {
			strong = append(strong, 8*i)
		}
	}
	layout, err := heap.NewLayout(name, 8*len(fields), strong, weak)
	if err != nil {
		fail("%w", err)
	}
	in.classes[name] = &class{layout, fields}
}

func (c *class) construct(s *heap.Scope, args []value) value {
	need(len(c.fields), len(args))
	r := heap.NewRecord(s, c.layout)
	for i, field := range c.fields {
		c.put(s, r, field, args[i])
	}
	return heap.Erase(r)
}

// instance returns v as a record, with its class.
func (in *interpreter) instance(v value) (*class, *heap.Record) {
	r := as[heap.Record](v, "an instance")
	return in.classes[r.Layout().Name()], r
}

func (c *class) offset(field string) int {
	i := slices.Index(c.fields, field)
	if i < 0 {
		fail("%s has no field %s", c.layout.Name(), field)
	}
	return 8 * i
}

func (c *class) get(s *heap.Scope, r *heap.Record, field string) value {
	if isWeak(field) {
		return r.WeakField(c.offset(field)).Upgrade(s)
	}
	return r.Field(c.offset(field)).Load(s)
}

func (c *class) put(s *heap.Scope, r *heap.Record, field string, v value) {
	if isWeak(field) {
		r.WeakField(c.offset(field)).Store(s, v)
	} else {
		r.Field(c.offset(field)).Store(s, v)
	}
}
