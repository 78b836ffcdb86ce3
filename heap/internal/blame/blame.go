// Package blame finds out which fields close the cycles that the collector frees.
//
//  1. Now and then a collector shows the Sampler objects that it has condemned and not
//     yet freed. The sample stands for all that were condemned since the last one.
//  2. The Sampler copies their references, and picks a few objects at random.
//  3. For the structure around each it finds the fields to make weak; see shape.cut.
//  4. It counts its own steps, and waits until the collector has done far more.
//
// It reads no clock, and no choice depends on an address, so equal runs give equal reports.
package blame

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// picks is how many objects are picked from a sample, which has at most maxSample. The last few
	// samples of a young heap carry most of the weight, so it takes this many for a steady report.
	picks     = 64
	maxSample = 8192
	// near is how many objects of a structure are looked at first, and far how many at most.
	near = 128
	far  = 4096
	// objectsPerStep is how many objects have to be condemned to pay for a step, which is a
	// visit to an object or a reference.
	objectsPerStep = 64
	// A new heap takes samples sooner, whenever its condemned have grown by one part in this many.
	earlyParts = 2
	// Even so, each step of a sample beyond freeSteps waits for objectsPerEarlyStep.
	freeSteps, objectsPerEarlyStep = 1 << 15, 16
)

// Sampler looks at some of the dead cycles of one heap. The zero value is ready.
type Sampler struct {
	gap      atomic.Int64 // the condemned objects that the next sample waits for
	inMajors atomic.Int64 // those of major collections since their last sample

	mu     sync.Mutex // guards the rest. Collectors never wait for it.
	total  float64    // the objects that all samples stand for
	dice   rand.PCG
	fields fields
	sample sample
	shape  shape
}

// Due reports whether so many condemned objects call for a sample.
func (s *Sampler) Due(unsampled int) bool { return int64(unsampled) > s.gap.Load() }

// Lists samples condemned objects, which stand for weight of them, and reports whether it did.
// It touches no object that is not in the lists.
func (s *Sampler) Lists(dead, buried []rcatomic.Object, weight int) bool {
	n := len(dead) + len(buried)
	if n == 0 || !s.mu.TryLock() {
		return false
	}
	defer s.mu.Unlock()
	if n > maxSample {
		from := s.roll(n - maxSample)
		part := func(list []rcatomic.Object) []rcatomic.Object {
			return list[from*len(list)/n : (from+maxSample)*len(list)/n]
		}
		dead, buried = part(dead), part(buried)
	}
	s.sample.copyLists(&s.fields, dead, buried)
	n = len(s.sample.objects)

	// A structure is judged once, and counts as often as it is picked.
	var structures, times [picks]int32
	found := 0
	for i := range picks {
		first := s.sample.first((i*n + s.roll(n)) / picks)
		at := slices.Index(structures[:found], first)
		if at < 0 {
			at, structures[found] = found, first
			found++
		}
		times[at]++
	}
	var explained int32
	for i, first := range structures[:found] {
		if s.shape.steps < maxSteps && s.judge(first, times[i]) {
			explained += times[i]
		}
	}
	s.finish(weight, explained)
	return true
}

// Span is some cells that lie Stride bytes apart, of which Condemned hold condemned objects.
type Span struct {
	First            rcatomic.Object
	Stride           uintptr
	Cells, Condemned int
}

// Members is told of each span of a major collection, and samples some. All that member accepts
// must be condemned, and stay whole until Members returns. Unlike a slice of the collection's
// lists, that shows the cycles whose objects lie far apart.
func (s *Sampler) Members(span Span, member func(rcatomic.Object) bool) {
	if span.Condemned == 0 || !s.Due(int(s.inMajors.Add(int64(span.Condemned)))) || !s.mu.TryLock() {
		return
	}
	defer s.mu.Unlock()
	var explained int32
	for i := 0; i < picks && s.sample.steps+s.shape.steps < maxSteps/8; i++ {
		for at, left := s.roll(span.Cells), span.Cells; left > 0; at, left = (at+1)%span.Cells, left-1 {
			s.sample.steps++
			if o := span.First + rcatomic.Object(uintptr(at)*span.Stride); member(o) {
				if s.sample.copyFrom(&s.fields, o, member); s.judge(0, 1) {
					explained++
				}
				break
			}
		}
	}
	s.finish(int(s.inMajors.Swap(0)), explained)
}

// judge blames the fields that close the cycles of a structure, and reports whether it has any.
func (s *Sampler) judge(first, times int32) bool {
	cut, cured := s.shape.cut(&s.sample, first, s.fields.all)
	for _, id := range cut {
		f := &s.fields.all[id]
		if f.picked += float64(times) / float64(len(cut)); cured {
			f.pickedCured += float64(times)
		}
	}
	return len(cut) != 0
}

// finish divides a sample's weight among the picks that were explained, and sets the gap.
func (s *Sampler) finish(weight int, explained int32) {
	for i := range s.fields.all {
		if f := &s.fields.all[i]; f.picked != 0 {
			each := float64(weight) / float64(explained)
			f.objects, f.cured = f.objects+each*f.picked, f.cured+each*f.pickedCured
			f.picked, f.pickedCured = 0, 0
		}
	}
	s.total += float64(weight)
	steps := s.sample.steps + s.shape.steps + len(s.fields.all)
	s.sample.steps, s.shape.steps = 0, 0
	// The dice keep the samples out of step with a program that repeats itself.
	gap := int(min(float64(steps*objectsPerStep), s.total/earlyParts))
	gap = max(gap, (steps-freeSteps)*objectsPerEarlyStep)
	s.gap.Store(int64(gap/2 + s.roll(gap+1)))
}

// roll returns a number below n, which must fit in 32 bits.
func (s *Sampler) roll(n int) int { return int(s.dice.Uint64() >> 32 * uint64(n) >> 32) }

// Finding is heap.CycleStats.
type Finding struct {
	Type, Field      string
	Share, Avoidable float64
}

// Findings returns the fields that have been blamed, the largest share first.
func (s *Sampler) Findings() (all []Finding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.fields.all {
		if f.objects != 0 {
			all = append(all, Finding{f.owner, f.name, min(f.objects/s.total, 1), min(f.cured/s.total, 1)})
		}
	}
	slices.SortFunc(all, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Field, b.Field))
	})
	return all
}
