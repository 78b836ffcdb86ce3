package bench

import (
	"runtime"

	"github.com/rcheap/rcheap/heap"
)

// The probe crowd does the same requests on few goroutines or on thousands.

const (
	crowdWorkers = 2000
	maxCrowd     = 100_000

	crowdWriteEvery = 4
	crowdBlockEvery = 32
)

// Buffers of several sizes make a scope draw on several of the heap's size classes.
var crowdBuffers = [...]int{8, 20, 40, 70, 100, 150, 200, 300}

// heapCrowd serves requests that read a ring, fill two buffers and sometimes
// replace the ring with an equal one, so the checksum is the same for any
// number of workers.
func heapCrowd(j *heapJob) (uint64, error) {
	table, err := newTable(j)
	if err != nil {
		return 0, err
	}
	// A goroutine runs while it has a turn, and blocks by queueing for the next.
	// A sleep would leave the cores of a few goroutines idle, and flatter the many.
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	return j.parallel(func(w int) (part uint64, err error) {
		turns <- struct{}{}
		defer func() { <-turns }()
		for i, end := w*j.Ops/j.Workers, (w+1)*j.Ops/j.Workers; i < end && err == nil; i++ {
			err = j.h.Do(func(s *heap.Scope) error {
				random := newRandom(i)
				slot := random.below(j.Size)
				field := table.Get(s).At(slot)
				head := field.Load(s)
				for range 2 {
					buffer := heap.NewArray[byte](s, crowdBuffers[random.below(len(crowdBuffers))]).Slice()
					buffer[0] = byte(i)
					part += uint64(len(buffer))
				}
				if i%crowdBlockEvery == 0 {
					<-turns
					turns <- struct{}{}
				}
				if i%crowdWriteEvery == 0 {
					field.Store(s, ring(s, uint64(slot), ringLength))
				}
				part += head.sum(s)
				return nil
			})
		}
		return part, err
	})
}
