//go:build race

package arena

// Peek reads a word of a span while its cell's owner may be writing it, which the
// race detector is not told.
//
//go:norace
//go:noinline
func Peek(address uintptr) uint64 { return *(*uint64)(pointer(address)) }
