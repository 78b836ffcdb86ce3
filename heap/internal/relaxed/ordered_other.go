//go:build race || !amd64

package relaxed

import "sync/atomic"

// Release is a Store that others see only after all earlier accesses of its
// goroutine.
func (w *Word) Release(v uint64) { atomic.StoreUint64(&w.v, v) }

// Fence keeps the stores before it ahead of those after it.
func (w *Word) Fence() { atomic.AddUint64(&w.v, 0) }
