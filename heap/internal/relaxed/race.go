//go:build race

package relaxed

import "sync/atomic"

// Store sets the value, atomically so that the race detector accepts it.
func (w *Word) Store(v uint64) { atomic.StoreUint64(&w.v, v) }

// Add adds to the value.
func (w *Word) Add(n uint64) { atomic.AddUint64(&w.v, n) }
