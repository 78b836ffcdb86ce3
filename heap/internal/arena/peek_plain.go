//go:build !race

package arena

import "sync/atomic"

// Peek reads a word of a span while its cell's owner may be writing it. The caller
// keeps the span in place with Arena.Hold.
func Peek(address uintptr) uint64 { return atomic.LoadUint64(wordAt(address)) }
