package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestVerifyFindsDamage(t *testing.T) {
	header := func(change func(rcatomic.Word) rcatomic.Word) func(*Heap, *node) func() {
		return func(_ *Heap, n *node) func() {
			h := objectOf(n).Header()
			before := h.Load()
			h.Init(change(before))
			return func() { h.Init(before) }
		}
	}
	prev := func(target func(*node) rcatomic.Object) func(*Heap, *node) func() {
		return func(_ *Heap, n *node) func() {
			slot := slotOf(&n.Prev)
			before := slot.Swap(target(n))
			return func() { slot.Swap(before) }
		}
	}
	for name, c := range map[string]struct {
		plant   func(*Heap, *node) (undo func())
		want    string
		inScope bool // it is found with a scope open too
	}{
		"count too high": {header(func(w rcatomic.Word) rcatomic.Word { return w + 1 }), "strong references", false},
		"count too low":  {header(func(w rcatomic.Word) rcatomic.Word { return w - 1 }), "strong references", true},
		"weak count":     {header(func(w rcatomic.Word) rcatomic.Word { return w + rcatomic.Unique - 1 }), "weak count", false},
		"condemned":      {header(func(w rcatomic.Word) rcatomic.Word { return w | rcatomic.Dead }), "is dead", true},
		"freed":          {header(func(rcatomic.Word) rcatomic.Word { return 0 }), "not a shared object", true},
		"lost candidate": {header(func(w rcatomic.Word) rcatomic.Word { return w | rcatomic.Buffered }), "buffered", false},
		"left suspect":   {header(func(w rcatomic.Word) rcatomic.Word { return w | rcatomic.Suspect }), "marks", false},
		"uncounted edge": {prev(objectOf[node]), "strong references", true},
		"lost edge":      {prev(func(*node) rcatomic.Object { return 0 }), "strong references", false},
		"wild edge":      {prev(func(*node) rcatomic.Object { return objectOf(&nodeInGo) }), "not a shared object", true},
		"wrong statistics": {func(h *Heap, _ *node) func() {
			return h.Miscount()
		}, "Stats", false},
	} {
		t.Run(name, func(t *testing.T) {
			h := testHeap(t, Config{Mode: Manual})
			r := retainedRing(t, h, 3)
			defer r.Release()
			var victim *node
			do(t, h, func(s *Scope) { victim = r.Get(s).Next.Load(s) })
			require.NoError(t, h.Verify())
			defer c.plant(h, victim)()
			assert.ErrorContains(t, h.Verify(), c.want)
			if c.inScope {
				do(t, h, func(*Scope) { assert.Error(t, h.Verify()) })
			}
		})
	}
}
