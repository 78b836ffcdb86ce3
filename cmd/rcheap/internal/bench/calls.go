package bench

import (
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// The probe calls times small calls while a large heap is built, rewired and
// dropped. It uses the CPU clock of the calling thread, so a call is charged
// for the work that it does and not for the other processes on the machine.

const (
	segmentLength  = 100
	bystanderBurst = 16
	bystanderRest  = 100 * time.Microsecond
)

type link struct {
	next, other heap.Field[link]
	id          uint64
}

// A chain is one long list, with a table of the first link of each segment.
type chain = heap.Ref[heap.Array[heap.Field[link]]]

// A builder has two chains. Links of the first point only at older links, so
// counting frees it. The second gets cycles, and needs the collector.
type builder struct {
	chains [2]chain
	random random
	_      [64]byte
}

// heapCalls makes Size objects on the workers, which are the builders.
func heapCalls(j *heapJob) (uint64, error) {
	small, err := keepArray[node](j, j.Workers+1)
	if err != nil {
		return 0, err
	}
	stop, stopped := new(atomic.Bool), make(chan error, 1)
	go func() { stopped <- j.standBy(small, stop) }()
	total, err := j.buildRewireAndDrop(small)
	stop.Store(true)
	return total, errors.Join(err, <-stopped)
}

// standBy makes small calls that have nothing to do with the chains.
func (j *heapJob) standBy(small ringTable, stop *atomic.Bool) error {
	more := func(i int) bool {
		if i%bystanderBurst != 0 || i == 0 {
			return true
		}
		time.Sleep(bystanderRest)
		return !stop.Load()
	}
	return j.timeCalls(&j.bystander, more, func(s *heap.Scope, _ int) {
		small.Get(s).At(j.Workers).Store(s, heap.Alloc[node](s))
	})
}

func (j *heapJob) buildRewireAndDrop(small ringTable) (total uint64, err error) {
	builders := make([]builder, j.Workers)
	segments := max(1, j.Size/j.Workers/2/segmentLength) // in each chain
	phase := func(calls int, call func(s *heap.Scope, w, i int) uint64) error {
		sum, err := j.parallel(func(w int) (part uint64, err error) {
			err = j.timeCalls(&j.builders, func(i int) bool { return i < calls },
				func(s *heap.Scope, i int) { part += call(s, w, i) })
			return part, err
		})
		total += sum
		return err
	}

	err = j.h.Do(func(s *heap.Scope) error {
		for w := range builders {
			builders[w].random = newRandom(w)
			for c := range builders[w].chains {
				builders[w].chains[c] = heap.Retain(s, heap.NewArray[heap.Field[link]](s, segments))
			}
		}
		return nil
	})
	if err == nil {
		err = phase(2*segments, func(s *heap.Scope, w, i int) uint64 { return builders[w].extend(s, i%2, i/2) })
	}
	if err == nil {
		err = phase(j.Ops/j.Workers, func(s *heap.Scope, w, i int) uint64 { return builders[w].rewire(s, i%2) })
	}

	// Whoever drops a large structure may pay for it, so that is not timed. The
	// builders go on beside it, and the bystander until all is freed.
	dropped := make(chan struct{})
	go func() {
		defer close(dropped)
		for w := range builders {
			for _, c := range builders[w].chains {
				c.Release()
			}
		}
	}()
	if err == nil {
		err = phase(j.Ops/j.Workers/2, func(s *heap.Scope, w, i int) uint64 {
			small.Get(s).At(w).Store(s, ring(s, uint64(i), ringLength))
			return 0
		})
	}
	<-dropped
	j.h.Collect()
	return total, err
}

// extend adds a segment to a chain.
func (b *builder) extend(s *heap.Scope, c, segment int) uint64 {
	table := b.chains[c].Get(s)
	var head *link
	if segment > 0 {
		head = table.At(segment - 1).Load(s)
	}
	for i := range segmentLength {
		l := heap.Alloc[link](s)
		l.id = uint64(segment*segmentLength + i)
		l.next.Store(s, head)
		head = l
	}
	table.At(segment).Store(s, head)
	return head.id
}

// rewire points one segment at another, and returns the id of its old target.
func (b *builder) rewire(s *heap.Scope, c int) uint64 {
	table := b.chains[c].Get(s)
	from, to := b.random.below(table.Len()), b.random.below(table.Len())
	if c == 0 {
		from, to = max(from, to), min(from, to)
	}
	target := table.At(to).Load(s).next.Load(s)
	if old := table.At(from).Load(s).other.Swap(s, target); old != nil {
		return old.id
	}
	return 0
}

// timeCalls calls fn in a scope of its own for as long as more says so, all on
// one thread, and adds the time of each Do to into. Both get the call's number.
func (j *heapJob) timeCalls(into *timings, more func(i int) bool, fn func(s *heap.Scope, i int)) (err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	times := newLatencies()
	defer into.merge(times)

	// One closure serves all calls, so that none is charged for Go's collector.
	i := 0
	inScope := func(s *heap.Scope) error { fn(s, i); return nil }
	for ; err == nil && more(i); i++ {
		before := threadCPU()
		if err = j.h.Do(inScope); err == nil {
			err = times.RecordValue(int64(threadCPU() - before))
		}
	}
	return err
}
