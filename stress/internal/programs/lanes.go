package programs

import (
	"errors"
	"sync"
	"sync/atomic"
)

// Operation i belongs to lane i%lanes, and touches only that lane's keys. One
// worker runs a lane, in order, so no result depends on the number of workers.
const lanes = 64

// worker holds a goroutine's scratch buffers.
type worker struct {
	id       int
	key, buf []byte
	random   rng
	_        [64]byte
}

// each calls fn for every i below n, and adds up the results. If must fails on
// a worker, it fails again on the caller's goroutine.
func each(workers, lanes, n int, fn func(w *worker, lane, i int) uint64) uint64 {
	var total atomic.Uint64
	var wg sync.WaitGroup
	errs := make([]error, workers)
	for id := range workers {
		wg.Go(func() {
			defer catch(&errs[id])
			w, sum := &worker{id: id}, uint64(0)
			lo, hi := id*lanes/workers, (id+1)*lanes/workers
			for base := 0; base < n; base += lanes {
				for lane := lo; lane < hi && base+lane < n; lane++ {
					sum += fn(w, lane, base+lane)
				}
			}
			total.Add(sum)
		})
	}
	wg.Wait()
	must(errors.Join(errs...))
	return total.Load()
}

// A failure carries an error from must to catch.
type failure struct{ err error }

// must keeps error handling out of the programs, so that both halves of each
// have the same signatures. Every exported function turns it back into an error.
func must(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// catch, when deferred, stores the error of a failed must.
func catch(err *error) {
	switch p := recover().(type) {
	case nil:
	case failure:
		*err = p.err
	default:
		panic(p)
	}
}
