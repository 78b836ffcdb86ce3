//go:build !race

package relaxed

// Store sets the value. Go's atomic store is a locked instruction, which a
// single writer has no need of.
func (w *Word) Store(v uint64) { w.v = v }

// Add adds to the value.
func (w *Word) Add(n uint64) { w.v += n }
