package heap

import (
	"reflect"
	"runtime"
	"sync"
)

// Go gives a goroutine no identity, but its stack shows what it is doing. These
// questions come up only in heaps with hooks, near a limit and in Close, and decide
// where a hook runs or whether to wait. No memory's safety depends on the answer.

// surroundings is what the caller's stack shows, up to the nearest hook, which may
// run after its scope has closed.
type surroundings struct {
	scopes int // outermost ones that are open
	// A deferred call runs on top of the frames that a panic or Goexit is leaving,
	// so the scopes below those may be open or closed.
	doubtful int
	inHook   bool
}

func lookAround() (around surroundings) {
	const longest = 1 << 13 // bytes of code in any of these functions
	scope, hook := reflect.ValueOf((*mutator).run).Pointer(), reflect.ValueOf(callInHook).Pointer()
	exit, unwinding := reflect.ValueOf(runtime.Goexit).Pointer(), false
	var returns [16]uintptr
	for skip := 2; ; skip += len(returns) {
		n := runtime.Callers(skip, returns[:])
		for _, pc := range returns[:n] {
			if min(pc-scope, pc-hook, pc-exit, pc-panicEntry()) >= longest {
				continue
			}
			switch runtime.FuncForPC(pc - 1).Entry() {
			case exit, panicEntry():
				unwinding = true
			case scope:
				if unwinding {
					around.doubtful++
				} else {
					around.scopes++
				}
			case hook:
				around.inHook = true
				return around
			}
		}
		if n < len(returns) {
			return around
		}
	}
}

// panicEntry returns the address of the function that runs deferred calls in a panic.
var panicEntry = sync.OnceValue(func() (entry uintptr) {
	defer func() {
		var caller [1]uintptr
		runtime.Callers(2, caller[:])
		entry = runtime.FuncForPC(caller[0] - 1).Entry()
		_ = recover()
	}()
	panic("probe")
})

// enclosesCaller reports whether the caller is certain to be within a scope of h:
// it is within more scopes than the other heaps have open.
func (h *Heap) enclosesCaller() bool {
	scopes := lookAround().scopes
	heaps.Range(func(_ uint32, other *Heap) bool {
		if other != h {
			scopes -= other.openScopes()
		}
		return scopes > 0
	})
	return scopes > 0
}

func insideHook() bool { return lookAround().inHook }
