package bench

import (
	"errors"
	"slices"
	"time"

	"github.com/rcheap/rcheap/heap"
)

const (
	scopeGarbage = 16 << 20
	scopeRuns    = 15
)

// Scope describes scopes that fill 16 MiB with rings and keep none of them.
type Scope struct {
	Bytes         uint64  `json:"bytes"`       // freed by the end of one scope
	EndSeconds    float64 `json:"end_seconds"` // median, from the function's return to Do's
	MinEndSeconds float64 `json:"min_end_seconds"`
	MaxEndSeconds float64 `json:"max_end_seconds"`
	CountOps      uint64  `json:"count_operations"` // in all the scopes
}

func measureScope() (_ Scope, err error) {
	h, err := heap.New(heap.Config{})
	if err != nil {
		return Scope{}, err
	}
	defer func() { err = errors.Join(err, h.Close()) }()

	end := func(rings uint64) (seconds float64, err error) {
		var returned time.Time
		err = h.Do(func(s *heap.Scope) error {
			for i := range rings {
				ring(s, i, ringLength)
			}
			returned = time.Now()
			return nil
		})
		return time.Since(returned).Seconds(), err
	}
	if _, err := end(1); err != nil {
		return Scope{}, err
	}
	ringBytes := h.Stats().AllocatedBytes

	times := make([]float64, scopeRuns)
	for i := range times {
		if times[i], err = end((scopeGarbage + ringBytes - 1) / ringBytes); err != nil {
			return Scope{}, err
		}
	}
	s := h.Stats()
	return Scope{
		Bytes: (s.BytesFreedByScope - ringBytes) / scopeRuns, CountOps: s.CountOps,
		EndSeconds: median(times), MinEndSeconds: slices.Min(times), MaxEndSeconds: slices.Max(times),
	}, nil
}
