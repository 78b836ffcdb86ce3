package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/metrics"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rcheap/rcheap/heap"
)

// shards is the number of parts that a cache has, each with its own lock.
const shards = 64

// cache is what both versions do.
type cache interface {
	// use calls read with the file of key, which stays open until read returns.
	use(key string, read func(descriptor)) error
	close()
}

var cacheNames = []string{"go", "rcheap"}

func newCache(name string, h *heap.Heap, files opener, capacity int) (cache, error) {
	if name == "go" {
		return newGoCache(files, capacity), nil
	}
	return newHeapCache(h, files, capacity)
}

// load is the size of a run.
type load struct{ entries, lookups, workers int }

// result is what a run measured. The times and Hits leave out the filling.
type result struct {
	Bytes                uint64
	Hits                 float64
	Elapsed, GC, Tracing time.Duration
}

// measure fills the named cache, times the lookups and closes it.
func measure(name string, l load) (r result, err error) {
	h, err := heap.New(heap.Config{})
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, h.Close()) }()
	var files countedFiles
	c, err := newCache(name, h, &files, l.entries)
	if err != nil {
		return r, err
	}

	err = lookUp(c, l.workers, l.entries, func(i int) int { return i })
	before, opened, start := usage(h), files.opened.Load(), time.Now()
	// With a quarter more keys than entries, four lookups in five hit.
	err = errors.Join(err, lookUp(c, l.workers, l.lookups, func(int) int { return rand.N(l.entries + l.entries/4) }))
	elapsed := time.Since(start)
	r = usage(h)
	r.Elapsed, r.GC, r.Tracing = elapsed, r.GC-before.GC, r.Tracing-before.Tracing
	r.Hits = 1 - float64(files.opened.Load()-opened)/float64(l.lookups)

	c.close()
	h.Collect()
	if opened, closed := files.opened.Load(), files.closed.Load(); opened != closed {
		err = errors.Join(err, fmt.Errorf("%d files were opened and %d closed", opened, closed))
	}
	return r, err
}

// lookUp shares n lookups among the workers. Each key is a new Go string, as it
// is when it comes from a request.
func lookUp(c cache, workers, n int, pick func(i int) int) error {
	var group errgroup.Group
	for worker := range workers {
		group.Go(func() error {
			prefix := append(make([]byte, 0, 64), "/data/objects/"...)
			for i := worker; i < n; i += workers {
				key := string(strconv.AppendInt(prefix, int64(pick(i)), 10))
				if err := c.use(key, func(descriptor) {}); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// usage returns the memory that Go and h hold from the operating system, and the
// time that their collectors have taken so far.
func usage(h *heap.Heap) result {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/cpu/classes/gc/total:cpu-seconds"},
	}
	metrics.Read(samples)
	stats := h.Stats()
	return result{
		Bytes:   samples[0].Value.Uint64() - samples[1].Value.Uint64() + stats.MappedBytes,
		GC:      time.Duration(samples[2].Value.Float64() * float64(time.Second)),
		Tracing: stats.Minor.Time + stats.Major.Time,
	}
}
