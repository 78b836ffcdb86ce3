// Package goroutine tells goroutines apart, and has ways for one to wait for another.
package goroutine

// ID is the same for all calls on one goroutine, and differs between goroutines
// that exist at the same time. It is never zero. A goroutine may get the ID of one
// that has ended.
type ID uint64

// Self returns the caller's ID.
func Self() ID { return self() }
