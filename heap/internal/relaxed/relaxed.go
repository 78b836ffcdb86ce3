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
