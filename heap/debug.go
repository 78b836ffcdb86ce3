package heap

import (
	"bytes"
	"fmt"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// poison makes lengths negative and pointers impossible.
	poison        = 0xDE
	maxQuarantine = 32 << 20
)

// refProfile is shared by all heaps, because runtime/pprof cannot drop a name.
var refProfile = sync.OnceValue(func() *pprof.Profile { return pprof.NewProfile("rcheap.refs") })

// debugState is what Config.Debug adds to a heap.
type debugState struct {
	stacks   *xsync.MapOf[handle, []uintptr]
	capacity uintptr

	mu     sync.Mutex
	cells  []quarantined // oldest first
	size   uintptr
	damage error // the first write to a freed object that was found
}

type quarantined struct {
	youngRun
	typeName string
}

func newDebugState(limit int64) *debugState {
	d := &debugState{stacks: xsync.NewMapOf[handle, []uintptr](), capacity: maxQuarantine}
	if limit != 0 {
		d.capacity = min(d.capacity, uintptr(limit/8))
	}
	refProfile()
	return d
}

func (d *debugState) noteRef(r handle) {
	stack := make([]uintptr, 32)
	d.stacks.Store(r, stack[:runtime.Callers(4, stack)])
	refProfile().Add(r, 4)
}

func (d *debugState) forgetRef(r handle) {
	d.stacks.Delete(r)
	refProfile().Remove(r)
}

func (d *debugState) stackOf(r handle) string {
	stack, _ := d.stacks.Load(r)
	var lines []string
	for frames, more := runtime.CallersFrames(stack), len(stack) > 0; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		lines = append(lines, fmt.Sprintf("\t%s\n\t\t%s:%d", frame.Function, frame.File, frame.Line))
	}
	return strings.Join(lines, "\n")
}

func (q quarantined) fields() []byte {
	return arena.Bytes(uintptr(objectIn(q.Start)), q.End-q.Start-rcatomic.FieldsOffset)
}

func (q quarantined) poison() {
	fields := q.fields()
	for i := range fields {
		fields[i] = poison
	}
}

// poisonDead poisons an object that has died, though its memory may have to stay.
func (h *Heap) poisonDead(o rcatomic.Object) {
	if h.debug != nil {
		quarantined{youngRun: youngRun{Run: runOf(o)}}.poison()
	}
}

// quarantine poisons a freed object and keeps its cell from reuse for a while,
// so that a pointer kept past its scope reads nonsense and its writes are found.
func (d *debugState) quarantine(m *mutator, o rcatomic.Object, cell youngRun) {
	q := quarantined{cell, typemap.Of(o.Kind()).Name}
	q.poison()
	d.evict(m, d.capacity)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.cells = append(d.cells, q)
	d.size += q.End - q.Start
}

// evict frees the oldest cells until no more than keep bytes are left.
func (d *debugState) evict(m *mutator, keep uintptr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.size > keep {
		q := d.cells[0]
		d.cells, d.size = d.cells[1:], d.size-(q.End-q.Start)
		d.inspect(q)
		m.cache.Free(q.class, q.Run)
	}
}

func (d *debugState) inspect(q quarantined) {
	if fields := q.fields(); d.damage == nil && bytes.Count(fields, []byte{poison}) != len(fields) {
		d.damage = fmt.Errorf("rcheap: a %s was written to after it was freed: a pointer to it was kept past its scope; keep objects with Retain or in a Field", q.typeName)
	}
}

// check returns the bytes in quarantine, and reports any write to a freed object.
func (d *debugState) check() (uintptr, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, q := range d.cells {
		d.inspect(q)
	}
	return d.size, d.damage
}

func (d *debugState) close() error {
	_, err := d.check()
	d.cells = nil
	return err
}
