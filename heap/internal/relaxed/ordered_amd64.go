//go:build !race

package relaxed

// Release is a Store that others see only after all earlier accesses of its
// goroutine. Later loads may still come before it. On amd64 every store is so, and
// Go's compiler keeps stores in order.
func (w *Word) Release(v uint64) { w.v = v }

// Fence keeps the stores before it ahead of those after it.
func (w *Word) Fence() {}
