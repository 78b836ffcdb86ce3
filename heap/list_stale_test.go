package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	. "github.com/rcheap/rcheap/heap"
)

const lostStore = "a store into an element of a List is lost"

// eachOutgrown runs a test with a way to open a scope and get a pointer to an element, filled with
// the number 7, that its List has since moved.
func eachOutgrown[E any](t *testing.T, k listKind[E], test func(t *testing.T, h *Heap, run func(func(*Scope, *E)) error)) {
	build := func(s *Scope) *List[E] {
		l := Alloc[List[E]](s)
		for range 20 {
			k.fill(s, l.Append(s), 7)
		}
		return l
	}
	for moveName, move := range map[string]func(*Scope, *List[E]){
		"Append": func(s *Scope, l *List[E]) {
			for range 20 {
				l.Append(s)
			}
		},
		"Grow":  func(s *Scope, l *List[E]) { l.Grow(s, 100) },
		"Clip":  func(s *Scope, l *List[E]) { l.Clip(s) },
		"Empty": func(s *Scope, l *List[E]) { l.Clip(s); l.Truncate(s, 0); l.Clip(s) },
	} {
		for _, where := range []string{"Young", "Nested", "Shared", "ByAnotherScope"} {
			t.Run(moveName+"/"+where, func(t *testing.T) {
				h := testHeap(t, Config{Debug: true})
				test(t, h, func(use func(*Scope, *E)) error {
					r := retained(t, h, build)
					defer r.Release()
					body := func(s *Scope) error {
						l := r.Get(s)
						if where == "Young" || where == "Nested" {
							l = build(s)
						}
						stale := l.At(s, 3)
						if where == "ByAnotherScope" {
							do(t, h, func(other *Scope) { move(other, r.Get(other)) })
						} else {
							move(s, l)
						}
						use(s, stale)
						return nil
					}
					if where == "Nested" {
						return h.Do(func(s *Scope) error { return s.Do(body) })
					}
					return h.Do(body)
				})
			})
		}
	}
}

func (k listKind[E]) catchesLostStores(t *testing.T, plain func(*E), stores ...func(*Scope, *E)) {
	eachOutgrown(t, k, func(t *testing.T, h *Heap, run func(func(*Scope, *E)) error) {
		assert.NoError(t, run(func(s *Scope, e *E) { assert.EqualValues(t, 7, k.read(s, e)) }))
		assert.ErrorContains(t, run(func(_ *Scope, e *E) { plain(e) }), lostStore)
		for _, store := range stores {
			refused(t, h, lostStore, func() { assert.NoError(t, run(store)) })
		}
	})
}

func TestDebugCatchesAStoreThatAListHasLostAndAllowsReading(t *testing.T) {
	t.Run("Plain", func(t *testing.T) { plainKind.catchesLostStores(t, func(e *[3]uint16) { e[1]++ }) })
	t.Run("Fields", func(t *testing.T) {
		strongKind.catchesLostStores(t, func(e *strongElement) { e.Tail[69]++ },
			func(s *Scope, e *strongElement) { e.Value.Store(s, numbered(s, 1)) },
			func(s *Scope, e *strongElement) { e.Value.CompareAndSwap(s, e.Value.Load(s), nil) },
			func(s *Scope, e *strongElement) { e.Inner.Grow(s, 100) })
	})
	t.Run("WeakFields", func(t *testing.T) {
		weakKind.catchesLostStores(t, func(e *weakElement) { e.ID++ },
			func(s *Scope, e *weakElement) { e.Value.Swap(s, nil) },
			func(s *Scope, e *weakElement) { e.Peer.Store(s, nil) })
	})
}

func TestGrowingAnInnerListThroughAStalePointerLeavesTheHeapIntact(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, Alloc[List[strongElement]])
		defer r.Release()
		do(t, h, func(s *Scope) { strongKind.fill(s, r.Get(s).Append(s), 7) })
		do(t, h, func(s *Scope) {
			stale := r.Get(s).At(s, 0)
			r.Get(s).Grow(s, 100)
			stale.Inner.Grow(s, 100)
		})
		overwriteFreed(t, h)
		do(t, h, func(s *Scope) { assert.Equal(t, []uint64{7}, strongKind.ids(s, r.Get(s))) })
	})
}
