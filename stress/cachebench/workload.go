package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// workload is a mix of operations on keys that are drawn evenly. What is not a write or a delete
// is a read.
type workload struct {
	name            string
	writes, deletes int // in 100
	valueSize       func(*rand.Rand) int
}

const maxValue = 1024

var workloads = []workload{
	{"even", 10, 0, func(*rand.Rand) int { return 100 }},
	// Many short values and a few long ones, of 100 bytes on average.
	{"uneven", 10, 5, func(r *rand.Rand) int { return min(8+int(r.ExpFloat64()*92.5), maxValue) }},
}

// size is that of a run.
type size struct{ keys, operations, workers int }

// result is what a run measured.
type result struct {
	Fill, Operations time.Duration
	Peak, Scanned    uint64 // bytes: resident, and of Go's heap that each collection scans
	Hits             float64
}

// client is one goroutine's buffers and random numbers. Each value begins with its key's number.
type client struct {
	*rand.Rand
	key, value []byte
}

func (c *client) keyOf(n int) []byte { return strconv.AppendInt(c.key, int64(n), 10) }

func (c *client) valueOf(n, size int) []byte {
	binary.LittleEndian.PutUint64(c.value, uint64(n))
	return c.value[:size]
}

// together returns the time that the workers take.
func together(workers int, seed uint64, work func(worker int, c *client)) time.Duration {
	var group sync.WaitGroup
	start := time.Now()
	for worker := range workers {
		group.Go(func() {
			// The padding keeps the generators of two workers off one cache line.
			source := &struct {
				rand.PCG
				_ [112]byte
			}{PCG: *rand.NewPCG(seed, uint64(worker))}
			work(worker, &client{rand.New(source), append(make([]byte, 0, 128), "session:"...), make([]byte, maxValue)})
		})
	}
	group.Wait()
	return time.Since(start)
}

// run fills a store, and then does the operations.
func (w workload) run(s store, z size) (r result, err error) {
	r.Fill = together(z.workers, 1, func(worker int, c *client) {
		for n := worker; n < z.keys; n += z.workers {
			s.set(c.keyOf(n), c.valueOf(n, w.valueSize(c.Rand)))
		}
	})
	var allReads, allHits, wrong atomic.Int64
	r.Operations = together(z.workers, 2, func(_ int, c *client) {
		var reads, hits int64
		for range z.operations / z.workers {
			switch n, chance := c.IntN(z.keys), c.IntN(100); {
			case chance < w.writes:
				s.set(c.keyOf(n), c.valueOf(n, w.valueSize(c.Rand)))
			case chance < w.writes+w.deletes:
				s.delete(c.keyOf(n))
			default:
				reads++
				if value := s.get(c.value[:0], c.keyOf(n)); len(value) != 0 {
					if hits++; binary.LittleEndian.Uint64(value) != uint64(n) {
						wrong.Add(1)
					}
				}
			}
		}
		allReads.Add(reads)
		allHits.Add(hits)
	})
	r.Hits, r.Peak, r.Scanned = float64(allHits.Load())/float64(allReads.Load()), peakResident(), scanned()
	if runtime.KeepAlive(s); wrong.Load() != 0 {
		return r, fmt.Errorf("%d reads gave the value of another key", wrong.Load())
	}
	return r, nil
}

// peakResident returns zero where there is no /proc.
func peakResident() uint64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib uint64
	_, _ = fmt.Sscan(rest, &kib)
	return kib << 10
}

func scanned() uint64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
