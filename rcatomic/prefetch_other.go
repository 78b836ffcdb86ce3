//go:build !(amd64 || arm64) || purego

package rcatomic

// A load cannot stand in for a prefetch, since the address may be bad.
func prefetch([]Object, uintptr) {}
