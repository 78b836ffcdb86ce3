//go:build !(amd64 || arm64) || purego

package goroutine

import (
	"bytes"
	"runtime"
)

// self reads the number in the first line of a stack trace, "goroutine 12 [running]:".
// That takes microseconds.
func self() (id ID) {
	var trace [32]byte
	for _, digit := range bytes.TrimPrefix(trace[:runtime.Stack(trace[:], false)], []byte("goroutine ")) {
		if digit < '0' || digit > '9' {
			break
		}
		id = 10*id + ID(digit-'0')
	}
	return id
}
