//go:build (amd64 || arm64) && !purego

package goroutine

// self returns the address of the runtime's record of the goroutine, which does
// not move. Nothing is ever read through it.
func self() ID
