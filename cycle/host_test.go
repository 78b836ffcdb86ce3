package cycle

import (
	"math"
	"slices"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

func register(l rcatomic.Layout) rcatomic.Kind {
	kind, err := rcatomic.Register(&l)
	if err != nil {
		panic(err)
	}
	return kind
}

var (
	pairKind    = register(rcatomic.Layout{Size: 16, Strong: []uint32{0, 8}})
	watcherKind = register(rcatomic.Layout{Size: 16, Strong: []uint32{0}, Weak: []uint32{8}})
	leafKind    = register(rcatomic.Layout{Size: 8, Acyclic: true})
	arrayKind   = register(rcatomic.Layout{Size: 8, Strong: []uint32{0}, Repeated: true})
)

// memory is global, so it stays in place. One host at a time uses it.
var memory [1 << 14]uint64

type objects = []rcatomic.Object

// host is the least that keeps the rules of the package. It never reuses memory.
type host struct {
	Collector
	t      require.TestingT
	used   int
	buffer rootbuf.Buffer[rcatomic.Object]
	aside  objects
	status Status // of the last step

	condemned, died, freed objects // died includes condemned
}

// make returns an object with one count, which is the caller's.
func (h *host) make(kind rcatomic.Kind, length int) rcatomic.Object {
	cell := memory[h.used : h.used+4+length]
	h.used += len(cell)
	clear(cell)
	cell[2] = uint64(length)
	o := rcatomic.Object(uintptr(unsafe.Pointer(&cell[2])))
	o.Format(rcatomic.Unique, kind)
	return o
}

// ring returns pairs linked by their first slots. The caller has a count on the first.
func (h *host) ring(length int) objects {
	ring := make(objects, length)
	for i := range ring {
		ring[i] = h.make(pairKind, 0)
	}
	for i, o := range ring {
		o.Slot(0).Swap(ring[(i+1)%length])
	}
	ring[0].Header().Inc()
	return ring
}

// store returns the old target, whose decrement is the caller's to apply.
func (h *host) store(owner rcatomic.Object, offset uintptr, target rcatomic.Object) rcatomic.Object {
	if target != 0 {
		target.Header().Inc()
	}
	return owner.Slot(offset).Swap(target)
}

func (h *host) drop(o rcatomic.Object) {
	if o == 0 {
		return
	}
	require.False(h.t, slices.Contains(h.freed, o), "a decrement reached freed memory")
	h.Interrupt()
	if Visited(o) {
		h.aside = append(h.aside, o)
		return
	}
	before, w := o.Header().Dec(1, CandidateFlag(o, o.Header().Load()))
	switch {
	case w.Strong() != 0:
		if w&^before&rcatomic.Buffered != 0 {
			h.buffer.Push(o)
		}
		return
	case w&rcatomic.Dead == 0:
		if w&rcatomic.Deferred != 0 {
			h.Lapse(1)
		}
		h.note(&h.died, o)
		l := o.Kind().Layout()
		for slot := range o.Slots(l.Strong) {
			h.drop(slot.Load())
		}
		for slot := range o.Slots(l.Weak) {
			h.dropWeak(slot.Load())
		}
	}
	h.dropWeak(o)
}

func (h *host) dropWeak(o rcatomic.Object) {
	if o != 0 && o.Header().WeakDec().Unused() {
		h.note(&h.freed, o)
	}
}

func (h *host) note(list *objects, o rcatomic.Object) {
	require.False(h.t, slices.Contains(*list, o), "an object died or was freed twice")
	*list = append(*list, o)
}

// suspect makes o a candidate and leaves its count alone.
func (h *host) suspect(o rcatomic.Object) {
	o.Header().Inc()
	h.drop(o)
}

func (h *host) take(out Output) {
	for _, o := range out.Unused {
		h.note(&h.freed, o)
	}
	for _, o := range slices.Concat(out.Dead, out.Buried) {
		h.note(&h.condemned, o)
		h.note(&h.died, o)
	}
	for _, o := range out.Dead {
		require.False(h.t, slices.Contains(h.aside, o), "a decrement still names it")
		h.note(&h.freed, o)
	}
	for _, o := range out.Buried {
		h.drop(o)
	}
	for _, o := range out.Strong {
		h.drop(o)
	}
	for _, o := range out.Weak {
		h.dropWeak(o)
	}
}

// step reports whether the collection goes on. A verdict is a step of its own.
func (h *host) step(budget int) bool {
	if h.status == NeedsVerdict {
		h.status = Working
		h.Verdict()
		return true
	}
	var out Output
	h.status, _ = h.Step(budget, &out)
	h.take(out)
	if h.status == Finished {
		h.dropAside()
	}
	return h.status != Finished
}

func (h *host) dropAside() {
	aside := h.aside
	h.aside = nil
	for _, o := range aside {
		h.drop(o)
	}
}

func (h *host) steps(n int) (more bool) {
	for more = true; more && n > 0; n-- {
		more = h.step(1)
	}
	return more
}

func (h *host) finish() Result {
	for h.step(math.MaxInt) {
		continue
	}
	return h.Result()
}

func (h *host) collect(major bool) Result {
	h.Start(major, &h.buffer)
	return h.finish()
}

// settle collects until no candidate is left.
func (h *host) settle() {
	for h.finish(); h.buffer.Len()+h.Deferred() > 0; {
		h.collect(true)
	}
}

// age has o, and what it reaches, survive some collections.
func (h *host) age(o rcatomic.Object) {
	for range 3 {
		h.suspect(o)
		h.collect(false)
	}
}
