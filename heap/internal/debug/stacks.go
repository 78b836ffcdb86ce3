package debug

import (
	"fmt"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/rcheap/rcheap/heap/internal/handles"
)

// refProfile is shared by all heaps, because runtime/pprof cannot drop a name.
var refProfile = sync.OnceValue(func() *pprof.Profile { return pprof.NewProfile("rcheap.refs") })

// Stacks records where each Ref was made.
type Stacks struct {
	stacks *xsync.MapOf[handles.ID, []uintptr]
}

type profiled struct {
	stacks *Stacks
	id     handles.ID
}

func (s *Stacks) init() {
	s.stacks = xsync.NewMapOf[handles.ID, []uintptr]()
	refProfile()
}

// Note records the stack from the caller of package heap on.
func (s *Stacks) Note(id handles.ID) {
	stack := make([]uintptr, 32)
	s.stacks.Store(id, stack[:runtime.Callers(4, stack)])
	refProfile().Add(profiled{s, id}, 4)
}

// Forget drops the record.
func (s *Stacks) Forget(id handles.ID) {
	s.stacks.Delete(id)
	refProfile().Remove(profiled{s, id})
}

// Of returns the record as text.
func (s *Stacks) Of(id handles.ID) string {
	stack, _ := s.stacks.Load(id)
	var lines []string
	for frames, more := runtime.CallersFrames(stack), len(stack) > 0; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		lines = append(lines, fmt.Sprintf("\t%s\n\t\t%s:%d", frame.Function, frame.File, frame.Line))
	}
	return strings.Join(lines, "\n")
}
