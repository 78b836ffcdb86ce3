package heap

import (
	"reflect"
	"runtime"
)

// Go gives a goroutine no identity, but its stack shows what it is doing. These
// questions come up only in heaps with hooks, and decide where a hook runs or
// whether to wait for one. No memory's safety depends on the answer.

func insideScope() bool { return onStack(reflect.ValueOf(callInScope).Pointer()) }

func insideHook() bool { return onStack(reflect.ValueOf(callInHook).Pointer()) }

// onStack reports whether the small function at entry is among the callers.
func onStack(entry uintptr) bool {
	var returns [16]uintptr
	for skip := 2; ; skip += len(returns) {
		n := runtime.Callers(skip, returns[:])
		for _, pc := range returns[:n] {
			if pc-entry < 1024 && runtime.FuncForPC(pc-1).Entry() == entry {
				return true
			}
		}
		if n < len(returns) {
			return false
		}
	}
}
