package blame

import (
	"cmp"
	"slices"
)

// maxSteps ends the comparing of fields in one structure, so that no call is delayed for long.
const maxSteps = 1 << 17

// shape is one structure of a sample, or the part of it that is nearest to its first object.
type shape struct {
	graph
	partial bool
	steps   int

	objects []int32 // their numbers in the sample
	numbers []int32 // the reverse, plus one. It is all zero between loads.

	weak             []bool // by field
	suspects, chosen []int32
	knots            knots
}

// load copies up to reach objects of a structure, breadth first.
func (s *shape) load(from *sample, first int32, reach int) {
	if len(s.numbers) < from.size() {
		s.numbers = zeroed(s.numbers, from.size())
	}
	s.reset()
	s.partial, s.objects = from.cutOff, s.objects[:0]
	take := func(o int32) bool {
		if s.numbers[o] == 0 && len(s.objects) < reach {
			s.objects = append(s.objects, o)
			s.numbers[o] = int32(len(s.objects))
		}
		s.partial = s.partial || s.numbers[o] == 0
		return s.numbers[o] != 0
	}
	for start := first; take(start); {
		for s.size() < len(s.objects) {
			edges := from.from(s.objects[s.size()])
			for _, e := range edges {
				if take(e.to) {
					s.edges = append(s.edges, edge{s.numbers[e.to] - 1, e.field})
				}
			}
			s.endObject()
			s.steps += 2 + len(edges)
		}
		if start = from.next[start]; start == 0 {
			break
		}
	}
	for _, o := range s.objects {
		s.numbers[o] = 0
	}
}

// cut returns fields that leave a structure no cycle if all are made weak, and of which none can
// be spared. It also reports whether that is one field, without which the structure still hangs
// together.
//
// Every field on a cycle breaks it. The back pointer is the one that the structure can do
// without: with weak parent links a tree still hangs from its root, while with weak child links
// each leaf needs an owner of its own.
func (s *shape) cut(from *sample, first int32, all []field) (_ []int32, cured bool) {
	s.weak, s.chosen = zeroed(s.weak, len(all)), s.chosen[:0]
	// A small part is enough to compare the fields. A larger one shows the long cycles.
	s.load(from, first, near)
	left := s.choose(all)
	if s.partial {
		s.load(from, first, far)
		left = s.choose(all)
	}
	if len(s.chosen) > 1 && left.cyclic == 0 {
		s.chosen = slices.DeleteFunc(s.chosen, func(id int32) bool {
			s.weak[id] = false
			if without := s.measure(); without.cyclic == 0 {
				left = without
				return true
			}
			s.weak[id] = true
			return false
		})
	}
	tops := 1
	if s.partial {
		tops += s.size() / 8 // the owners of some objects were left out
	}
	return s.chosen, len(s.chosen) == 1 && left.cyclic == 0 && left.tops <= tops
}

// choose makes the best field weak, again and again, until no cycle or no time is left.
func (s *shape) choose(all []field) outcome {
	limit := s.steps + maxSteps
	left := s.measure()
	for left.cyclic != 0 {
		s.listSuspects()
		var best option
		for i, id := range s.suspects {
			if s.steps > limit {
				return left
			}
			if o := s.try(id); i == 0 || o.before(best, all) {
				best = o
			}
		}
		s.weak[best.field], s.chosen = true, append(s.chosen, best.field)
		if left = best.outcome; left.cyclic != 0 {
			s.measure() // for listSuspects
		}
	}
	return left
}

// listSuspects finds the fields on the cycles that the last measure found.
func (s *shape) listSuspects() {
	s.suspects = s.suspects[:0]
	for at := range int32(s.size()) {
		for _, e := range s.from(at) {
			if !s.weak[e.field] && s.knots.of[at] == s.knots.of[e.to] && !slices.Contains(s.suspects, e.field) {
				s.suspects = append(s.suspects, e.field)
			}
		}
	}
	s.steps += len(s.edges)
}

func (s *shape) measure() outcome {
	s.steps += 2 * (s.size() + len(s.edges))
	return s.knots.measure(&s.graph, s.weak)
}

// option is what making one more field weak would do.
type option struct {
	outcome
	field int32
	// shared counts its references to objects that another of them points at too. Many objects
	// point back at one owner, but one owner points at each object.
	shared int
}

func (s *shape) try(id int32) option {
	s.weak[id] = true
	o := option{outcome: s.measure(), field: id}
	s.weak[id] = false
	for _, e := range s.edges {
		if e.field == id {
			o.shared += int(s.numbers[e.to])
			s.numbers[e.to] = 1
		}
	}
	clear(s.numbers[:s.size()])
	return o
}

// before reports whether o is the better field to make weak.
func (o option) before(other option, all []field) bool {
	a, b := &all[o.field], &all[other.field]
	if a.holder != b.holder {
		return b.holder
	}
	return cmp.Or(
		cmp.Compare(o.tops, other.tops),
		cmp.Compare(o.cyclic, other.cyclic),
		cmp.Compare(other.shared, o.shared),
		cmp.Compare(b.backward, a.backward),
		// Any fixed order will do from here on. It keeps the candidate out of the answer.
		cmp.Compare(b.offset, a.offset),
		cmp.Compare(a.owner, b.owner),
	) < 0
}
