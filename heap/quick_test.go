package heap_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

type beadTable = Array[Field[bead]]

// restring does one random thing to small rings that all goroutines share, and
// checks that what it has borrowed stays whole.
func restring(s *Scope, t *beadTable, rng *rand.Rand) error {
	slot, other := t.At(rng.IntN(t.Len())), t.At(rng.IntN(t.Len()))
	a, b := slot.Load(s), other.Load(s)
	if a == nil || b == nil {
		slot.Store(s, beads(s, rng.Uint64(), 2))
		return nil
	}
	next := a.Next.Load(s)
	borrowed := map[*bead]uint64{a: a.ID, b: b.ID, next: next.ID}
	switch rng.IntN(8) {
	case 0:
		slot.Store(s, next) // the ring lives on through another member
	case 1:
		other.Store(s, next)
		slot.Store(s, nil)
	case 2:
		b.Prev.Store(s, next)
	case 3:
		slot.Store(s, a) // a live candidate, which then gains edges under the trace
		for range 8 {
			next.Prev.Store(s, nil)
			next.Prev.Store(s, a)
		}
	case 4:
		r := Retain(s, next)
		defer r.Release()
		slot.Store(s, nil)
	default:
		slot.Store(s, beads(s, rng.Uint64(), 1+rng.IntN(6)))
	}
	for p, id := range borrowed {
		if w := objectOf(p).Header().Load(); !w.Alive() || p.ID != id {
			return fmt.Errorf("a borrowed bead has header %#x and ID %#x, not %#x", w, p.ID, id)
		}
	}
	return nil
}

func reachableBeads(s *Scope, t *beadTable) int {
	seen := map[*bead]bool{}
	var work []*bead
	for i := range t.Len() {
		work = append(work, t.At(i).Load(s))
	}
	for ; len(work) > 0; work = work[1:] {
		if b := work[0]; b != nil && !seen[b] {
			seen[b] = true
			work = append(work, b.Next.Load(s), b.Prev.Load(s))
		}
	}
	return len(seen)
}

func TestQuickTrialsBesideMutatorsLoseAndLeakNothing(t *testing.T) {
	for name, tuning := range map[string]Tuning{"default": DefaultTuning, "tiny": tinyTuning} {
		for _, config := range []Config{{}, {Threshold: 1}, {Mode: Inline, Threshold: 2}} {
			t.Run(fmt.Sprint(name, "/", config.Mode, config.Threshold), func(t *testing.T) {
				h, seed := tunedHeap(t, config, tuning), rand.Uint64()
				t.Logf("seed %d", seed)
				table := retained(t, h, func(s *Scope) *beadTable { return NewArray[Field[bead]](s, 8) })
				defer table.Release()
				var group sync.WaitGroup
				for worker := range uint64(3) {
					group.Go(func() {
						rng := rand.New(rand.NewPCG(seed, worker))
						for range sized(48_000) {
							if !assert.NoError(t, h.Do(func(s *Scope) error { return restring(s, table.Get(s), rng) })) {
								return
							}
						}
					})
				}
				group.Wait()
				h.Collect()
				var reachable int
				do(t, h, func(s *Scope) { reachable = reachableBeads(s, table.Get(s)) })
				require.Equal(t, reachable+1, liveCount(h))
			})
		}
	}
}
