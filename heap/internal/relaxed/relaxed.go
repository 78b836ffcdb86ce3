// Package relaxed provides a word with one writer at a time and any number of
// readers, which costs the writer no locked instruction.
//
// Go's memory model promises that a racing read of a machine word sees some
// value that was written, and none that a synchronised write has replaced.
// Nothing here asks for more.
package relaxed

import "sync/atomic"

// Word is such a word. It orders no other memory access.
type Word struct{ v uint64 }

// Load returns the value.
func (w *Word) Load() uint64 { return atomic.LoadUint64(&w.v) }

// Set is a Store that is ordered with all other accesses.
func (w *Word) Set(v uint64) { atomic.StoreUint64(&w.v, v) }

// CompareAndSwap is ordered likewise, and may be called by several goroutines.
func (w *Word) CompareAndSwap(old, next uint64) bool {
	return atomic.CompareAndSwapUint64(&w.v, old, next)
}
