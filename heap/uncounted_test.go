package heap_test

import (
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// These test stores whose target is neither counted nor read until the scope ends.

type station struct {
	ID    uint64
	Next  Field[station]
	Links List[Field[station]]
}

func TestCycleThatAnOpenScopeHasJustClosedSurvivesCollections(t *testing.T) {
	for name, closeCycle := range map[string]func(s *Scope, from, to *station){
		"by a field": func(s *Scope, from, to *station) { from.Next.Store(s, to) },
		"by a list that then grows": func(s *Scope, from, to *station) {
			from.Links.Append(s).Store(s, to)
			from.Links.Grow(s, 100)
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := testHeap(t, Config{Mode: Manual})
			var root, second Ref[station]
			do(t, h, func(s *Scope) {
				r, first, last := Alloc[station](s), Alloc[station](s), Alloc[station](s)
				r.Next.Store(s, first)
				first.Next.Store(s, last)
				last.Links.Grow(s, 4)
				root, second = Retain(s, r), Retain(s, first)
			})
			defer root.Release()
			second.Release() // which makes it a candidate
			do(t, h, func(s *Scope) {
				first := root.Get(s).Next.Load(s)
				closeCycle(s, first.Next.Load(s), first)
				assert.Zero(t, h.Collect().Freed)
				assert.NoError(t, h.Verify())
			})
		})
	}
}

// crop is allocated often enough to have pages of its own.
type crop struct {
	Head cropHead
	Next Field[crop]
}

type cropHead struct{ ID uint64 }

type barn struct {
	Crop Field[crop]
	Head Field[cropHead]
}

func shortEras(t *testing.T) *Heap {
	tuning := DefaultTuning
	tuning.Era = 0
	return tunedHeap(t, Config{}, tuning)
}

// matureCrops returns crops whose last, at least, is in a mature page.
func matureCrops(t *testing.T, h *Heap) Ref[Array[Field[crop]]] {
	const count = 20_000
	crops, err := Eval(h, func(s *Scope) (Ref[Array[Field[crop]]], error) {
		all := NewArray[Field[crop]](s, count)
		for i, slot := range all.All() {
			c := Alloc[crop](s)
			c.Head.ID = uint64(i)
			slot.Store(s, c)
		}
		return Retain(s, all), nil
	})
	require.NoError(t, err)
	t.Cleanup(crops.Release)
	require.Eventually(t, func() (mature bool) {
		assert.NoError(t, h.Do(func(s *Scope) error {
			Alloc[barn](s) // which keeps the heap's goroutine awake
			mature = Mature(h, lastCrop(s, crops))
			return nil
		}))
		return mature
	}, time.Minute, time.Millisecond)
	return crops
}

func lastCrop(s *Scope, crops Ref[Array[Field[crop]]]) *crop {
	all := crops.Get(s)
	return all.At(all.Len() - 1).Load(s)
}

func TestBadPointerIntoAMaturePageIsRefused(t *testing.T) {
	h := shortEras(t)
	crops := matureCrops(t, h)
	do(t, h, func(outer *Scope) {
		b := Alloc[barn](outer)
		defer Retain(outer, b).Release()
		assert.Panics(t, func() { b.Head.Store(outer, &lastCrop(outer, crops).Head) })

		young := Alloc[crop](outer)
		for range 20 { // ticks, none of which may age the page
			time.Sleep(2 * time.Millisecond)
			do(t, h, func(inner *Scope) {
				Alloc[barn](inner)
				require.False(t, Mature(h, young))
				assert.Panics(t, func() { b.Crop.Store(inner, young) })
			})
		}
		assert.Nil(t, b.Crop.Load(outer))
	})
}

func TestStoreOfAFreedObjectInAMaturePagePanicsAsItsScopeEnds(t *testing.T) {
	h := shortEras(t)
	crops := matureCrops(t, h)
	var stale *crop
	do(t, h, func(s *Scope) {
		stale = lastCrop(s, crops)
		crops.Get(s).At(crops.Get(s).Len()-1).Store(s, nil)
	})
	h.Collect()
	var slot *Field[crop]
	defer func() {
		assert.Contains(t, recover(), "has stored an object that was freed")
		*slot = Field[crop]{} // so that the heap verifies
	}()
	do(t, h, func(s *Scope) {
		slot = crops.Get(s).At(crops.Get(s).Len() - 1)
		slot.Store(s, stale)
	})
}

func TestMatureObjectsAreRelinkedAndCollectedFromManyGoroutines(t *testing.T) {
	h := shortEras(t)
	crops := matureCrops(t, h)
	var workers sync.WaitGroup
	for worker := range uint64(4) {
		workers.Go(func() {
			random := rand.New(rand.NewPCG(worker, 0))
			for i := range 20_000 {
				assert.NoError(t, h.Do(func(s *Scope) error {
					all := crops.Get(s)
					near := all.Len() - 1 - i/8 - random.IntN(16)
					switch a, b := all.At(near).Load(s), all.At(near-random.IntN(4)).Load(s); {
					case a == nil:
					case i%16 == 0:
						all.At(near).Store(s, a.Next.Load(s))
					default:
						a.Next.Store(s, b)
					}
					if i%4096 == 0 {
						h.Collect()
						assert.NoError(t, h.Verify())
					}
					return nil
				}))
			}
		})
	}
	workers.Wait()
	h.Collect()
	do(t, h, func(s *Scope) {
		reached := map[*crop]bool{}
		for _, slot := range crops.Get(s).All() {
			for c := slot.Load(s); c != nil && !reached[c]; c = c.Next.Load(s) {
				reached[c] = true
			}
		}
		assert.EqualValues(t, 1+len(reached), h.Stats().LiveObjects)
	})
}

func documentAndCache(t *testing.T, h *Heap) (doc, cache Ref[node]) {
	do(t, h, func(s *Scope) {
		d := Alloc[node](s)
		d.Next.Store(s, Alloc[node](s))
		doc, cache = Retain(s, d), Retain(s, Alloc[node](s))
	})
	return doc, cache
}

func TestEditCopiesWhatAnOpenScopeHasStoredThroughALentPointer(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		doc, cache := documentAndCache(t, h)
		defer func() { doc.Release(); cache.Release() }()
		do(t, h, func(outer *Scope) {
			p := doc.Get(outer)
			do(t, h, func(inner *Scope) {
				cache.Get(inner).Next.Store(inner, p)
				doc.Edit(outer).ID = 99
			})
		})
		do(t, h, func(s *Scope) { assert.Zero(t, cache.Get(s).Next.Load(s).ID, "the second owner saw the edit") })
	})
}

func TestEditCopiesAChildThatAnOpenScopeHasStoredElsewhere(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		doc, cache := documentAndCache(t, h)
		defer func() { doc.Release(); cache.Release() }()
		stored, edited, ended := make(chan bool), make(chan bool), make(chan bool)
		do(t, h, func(s *Scope) {
			root := doc.Edit(s)
			go func() {
				defer close(ended)
				do(t, h, func(s *Scope) {
					cache.Get(s).Next.Store(s, doc.Get(s).Next.Load(s))
					close(stored)
					<-edited
				})
			}()
			<-stored
			root.Next.Edit(s).ID = 99
			close(edited)
			<-ended
		})
		do(t, h, func(s *Scope) { assert.Zero(t, cache.Get(s).Next.Load(s).ID, "the second owner saw the edit") })
	})
}
