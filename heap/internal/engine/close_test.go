package engine

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

type chained struct{ Number uint64 }

// A Do has seen the heap running, takes its pin only after Close has waited for scopes, and is held up again
// before it is refused. The hook of each of three objects releases the next.
func TestCloseRunsHooksBesideADoThatItRefuses(t *testing.T) {
	h, err := New(Config{Manual: true, Tuning: DefaultTuning})
	require.NoError(t, err)
	key := typemap.KeyOf[chained]()
	var refs [4]Handle
	next := 0
	require.NoError(t, h.Catalog.AddHook(key, func([]uint64) {
		if next++; next == 1 {
			late := h.pool.ClaimAny(epoch.Scope).Owner // Open, up to its second look at the stage
			go func() {
				for range 1 << 20 {
					if heaps.find(h.id) == nil {
						break
					}
					runtime.Gosched()
				}
				late.leave(false)
			}()
		}
		refs[next].Release(false)
	}))
	s := h.Open()
	for i := range 3 {
		kind := s.m.types.LookUp(h.Catalog, key).Kind
		refs[i] = s.Retain(s.AllocateRecord(typemap.Of(kind)), key)
	}
	s.End(new(error))

	m := h.claim(1, epoch.Chore) // the first is garbage that Close will find
	m.counter.Defer(m.removeHandle(refs[0]))
	m.finishChore()
	assert.NoError(t, h.Close(func(l Leaks) error { return fmt.Errorf("leaks: %v", l.Refs) }))
}
