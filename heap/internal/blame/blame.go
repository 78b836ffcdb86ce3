// Package blame finds out which fields close the cycles that the collector frees.
package blame

// Sampler looks at some of the dead cycles of one heap. The zero value is ready.
type Sampler struct{}
