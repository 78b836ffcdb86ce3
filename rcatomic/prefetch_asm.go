//go:build (amd64 || arm64) && !purego

package rcatomic

//go:noescape
func prefetch(objects []Object, size uintptr)
