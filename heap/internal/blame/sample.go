package blame

import (
	"math/bits"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Once a sample has read maxSlots, it reads only the first fewSlots of each object.
const (
	maxSlots = 1 << 15
	fewSlots = 16
)

type edge struct{ to, field int32 }

// graph numbers its objects from zero.
type graph struct {
	edges  []edge
	starts []int32 // by object, where its edges begin, and then where the last ones end
}

func (g *graph) reset()               { g.edges, g.starts = g.edges[:0], append(g.starts[:0], 0) }
func (g *graph) endObject()           { g.starts = append(g.starts, int32(len(g.edges))) }
func (g *graph) size() int            { return len(g.starts) - 1 }
func (g *graph) from(at int32) []edge { return g.edges[g.starts[at]:g.starts[at+1]] }

// sample is a copy of the references among some condemned objects. Objects that references
// join, in either direction, are one structure.
type sample struct {
	graph
	objects []rcatomic.Object
	index   []int32 // a hash table of the numbers of the objects, plus one
	shift   int
	lower   []int32 // by object: an earlier one of its structure, or itself for the first
	next    []int32 // by object: the next of its structure, or zero
	cutOff  bool    // there was no room for some objects or slots
	steps   int
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func (s *sample) reset(room int) {
	s.graph.reset()
	order := bits.Len(uint(room)) + 1
	s.objects, s.index, s.shift, s.cutOff = s.objects[:0], zeroed(s.index, 1<<order), 64-order, false
}

// entry returns where in the index an object is, or belongs.
func (s *sample) entry(o rcatomic.Object) *int32 {
	for h := uint64(o) * 0x9E3779B97F4A7C15 >> (s.shift & 63); ; h = (h + 1) & uint64(len(s.index)-1) {
		if e := &s.index[h]; *e == 0 || s.objects[*e-1] == o {
			return e
		}
	}
}

func (s *sample) add(o rcatomic.Object) {
	e := s.entry(o)
	s.objects = append(s.objects, o)
	*e = int32(len(s.objects))
}

func (s *sample) copyLists(f *fields, dead, buried []rcatomic.Object) {
	s.reset(len(dead) + len(buried))
	for _, list := range [...][]rcatomic.Object{dead, buried} {
		for _, o := range list {
			s.add(o)
		}
	}
	s.copyEdges(f, nil)
}

// copyFrom copies the members that o leads to, the nearest first.
func (s *sample) copyFrom(f *fields, o rcatomic.Object, member func(rcatomic.Object) bool) {
	s.reset(far)
	s.steps += len(s.index) / 256
	s.add(o)
	s.copyEdges(f, member)
}

func (s *sample) copyEdges(f *fields, member func(rcatomic.Object) bool) {
	var t *typemap.Type
	var ids []int32
	left := maxSlots
	for i := 0; i < len(s.objects); i++ {
		o := s.objects[i]
		if now := typemap.Of(o.Kind()); now != t {
			t, ids = now, f.of(now)
		}
		allowed := max(left, fewSlots)
		offsets, read := t.Traced[:min(len(ids), allowed)], 0
		at, n := o.Elements(&t.Layout)
		for ; n > 0 && len(offsets) != 0 && read < allowed; at, n = at+t.Size, n-1 {
			read += len(offsets)
			for slot, offset := range offsets {
				child := o.Slot(at + uintptr(offset)).Load()
				if child == 0 {
					continue
				}
				e := s.entry(child)
				if *e == 0 && member != nil && member(child) {
					if len(s.objects) < far {
						s.add(child)
					} else {
						s.cutOff = true
					}
				}
				if *e != 0 {
					s.edges = append(s.edges, edge{*e - 1, ids[slot]})
				}
			}
		}
		s.endObject()
		s.steps, left = s.steps+2+read, left-read
		s.cutOff = s.cutOff || read >= allowed
	}
	s.group()
}

// group finds the structures.
func (s *sample) group() {
	n := int32(len(s.objects))
	s.lower, s.next = zeroed(s.lower, int(n)), zeroed(s.next, int(n))
	for i := range n {
		s.lower[i] = i
	}
	for i := range n {
		for _, e := range s.from(i) {
			a, b := s.first(int(i)), s.first(int(e.to))
			s.lower[max(a, b)] = min(a, b)
		}
	}
	for i := n - 1; i > 0; i-- {
		if first := s.first(int(i)); first != i {
			s.next[i], s.next[first] = s.next[first], i
		}
	}
	s.steps += int(n) + len(s.edges)
}

// first returns the first object of an object's structure.
func (s *sample) first(object int) int32 {
	at := int32(object)
	for s.lower[at] != at {
		s.lower[at] = s.lower[s.lower[at]]
		at = s.lower[at]
	}
	return at
}
