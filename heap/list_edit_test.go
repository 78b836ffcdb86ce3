package heap_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// listKind is a type of element, with a way to put a number in one and to get it back.
type listKind[E any] struct {
	fill    func(s *Scope, e *E, id uint64)
	read    func(s *Scope, e *E) uint64
	objects int // that an element owns
}

type strongElement struct {
	ID    uint16
	Value Field[node]
	Inner List[Field[node]]
	Tail  [70]byte
}

type weakElement struct {
	Peer WeakField[node]
	strongElement
}

var (
	plainKind = listKind[[3]uint16]{
		fill: func(_ *Scope, e *[3]uint16, id uint64) { e[0], e[2] = uint16(id), uint16(id) },
		read: func(_ *Scope, e *[3]uint16) uint64 { return agreed(uint64(e[0]), uint64(e[2])) },
	}
	strongKind = listKind[strongElement]{
		fill: func(s *Scope, e *strongElement, id uint64) {
			e.ID, e.Tail[68], e.Tail[69] = uint16(id), byte(id>>8), byte(id)
			e.Value.Store(s, numbered(s, id))
			e.Inner.Append(s).Store(s, numbered(s, id))
		},
		read: func(s *Scope, e *strongElement) uint64 {
			return agreed(uint64(e.ID), uint64(e.Tail[68])<<8|uint64(e.Tail[69]), e.Value.Load(s).ID, e.Inner.At(s, 0).Load(s).ID)
		},
		objects: 3,
	}
	weakKind = listKind[weakElement]{
		fill: func(s *Scope, e *weakElement, id uint64) {
			strongKind.fill(s, &e.strongElement, id)
			e.Peer.Store(s, e.Value.Load(s))
		},
		read: func(s *Scope, e *weakElement) uint64 {
			return agreed(strongKind.read(s, &e.strongElement), e.Peer.Upgrade(s).ID)
		},
		objects: 3,
	}
)

// agreed returns the number that all parts of an element have, or one that no element has.
func agreed(ids ...uint64) uint64 {
	if slices.Min(ids) != slices.Max(ids) {
		return math.MaxUint64
	}
	return ids[0]
}

func (k listKind[E]) ids(s *Scope, l *List[E]) []uint64 {
	ids := []uint64{}
	for _, e := range l.All(s) {
		ids = append(ids, k.read(s, e))
	}
	return ids
}

// step does one thing to a List and to the slice that models it.
func (k listKind[E]) step(t *testing.T, s *Scope, random *rand.Rand, l *List[E], model []uint64) []uint64 {
	n := len(model)
	i, j := random.IntN(n+1), random.IntN(n+1)
	switch op, id := random.IntN(12), random.Uint64N(1<<16); {
	case op < 6:
		e := l.Insert(s, i)
		require.Zero(t, *e)
		k.fill(s, e, id)
		model = slices.Insert(model, i, id)
	case op == 6:
		j = min(n, i+j%4)
		l.Delete(s, i, j)
		model = slices.Delete(model, i, j)
	case op == 7 && n > 0:
		l.Swap(s, i%n, j%n)
		model[i%n], model[j%n] = model[j%n], model[i%n]
	case op == 8:
		l.SortFunc(s, func(a, b *E) int { return cmp.Compare(k.read(s, a)%5, k.read(s, b)%5) })
		slices.SortStableFunc(model, func(a, b uint64) int { return cmp.Compare(a%5, b%5) })
	case op == 9:
		l.Grow(s, j)
	default:
		l.Clip(s)
	}
	require.Equal(t, model, k.ids(s, l))
	return model
}

func (k listKind[E]) behavesLikeASlice(t *testing.T) {
	const steps = 120
	seed := rand.Uint64()
	t.Log("seed", seed)
	eachConfig(t, func(t *testing.T, h *Heap) {
		random, model := rand.New(rand.NewPCG(seed, 0)), []uint64{}
		var r Ref[List[E]]
		do(t, h, func(outer *Scope) { // while it is young
			l := Alloc[List[E]](outer)
			for i := range steps / 3 {
				model = k.step(t, outer, random, l, model)
				nest(t, outer, func(inner *Scope) { model = k.step(t, []*Scope{inner, outer}[i%2], random, l, model) })
			}
			r = Retain(outer, l)
		})
		for range steps / 4 {
			do(t, h, func(s *Scope) { model = k.step(t, s, random, r.Get(s), k.step(t, s, random, r.Get(s), model)) })
		}
		require.NoError(t, h.Verify())
		do(t, h, func(s *Scope) { r.Get(s).Grow(s, 1) })
		h.Collect()
		assert.Equal(t, 2+k.objects*len(model), liveCount(h))
		r.Release()
		assert.Zero(t, liveCount(h))
	})
}

func TestListBehavesLikeASlice(t *testing.T) {
	t.Run("Plain", plainKind.behavesLikeASlice)
	t.Run("FieldsAndLists", strongKind.behavesLikeASlice)
	t.Run("WeakFields", weakKind.behavesLikeASlice)
}

func TestMovedWeakFieldOfAYoungListStillLosesItsTarget(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		do(t, h, func(outer *Scope) {
			l := Alloc[List[WeakField[node]]](outer)
			l.Grow(outer, 3)
			nest(t, outer, func(inner *Scope) {
				target := numbered(inner, 1)
				l.Append(inner).Store(inner, target)
				l.Append(inner)
				l.Insert(inner, 0)
				l.Swap(inner, 1, 2)
				assert.Same(t, target, l.At(inner, 2).Upgrade(inner))
			})
			ring(outer, 1, 8)
			for _, e := range l.All(outer) {
				assert.Nil(t, e.Upgrade(outer))
			}
		})
	})
}

func TestListKeepsItsElementsWhileReorderedBesideACollector(t *testing.T) {
	type member struct {
		ID    int
		Group Field[List[Field[Any]]]
	}
	const members = 40
	h := tunedHeap(t, Config{Threshold: 1}, tinyTuning)
	r := retained(t, h, func(s *Scope) *List[Field[Any]] {
		l := Alloc[List[Field[Any]]](s)
		for id := range members {
			m := Alloc[member](s)
			m.ID = id
			m.Group.Store(s, l)
			l.Append(s).Store(s, Erase(m))
		}
		return l
	})
	done := make(chan struct{})
	var collector sync.WaitGroup
	collector.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
				h.Collect()
			}
		}
	})
	for round := range sized(2000) {
		do(t, h, func(s *Scope) {
			l := r.Get(s)
			id := func(e *Field[Any]) int { m, _ := Cast[member](e.Load(s)); return m.ID }
			first := l.At(s, 0).Load(s)
			l.Delete(s, 0, 1)
			l.Insert(s, round%members).Store(s, first)
			l.Swap(s, round%7, members-1)
			l.SortFunc(s, func(a, b *Field[Any]) int { return id(a) - id(b) })
			for i, e := range l.All(s) {
				assert.Equal(t, i, id(e))
			}
		})
	}
	close(done)
	collector.Wait()
	r.Release()
	h.Collect()
	assert.Zero(t, liveCount(h))
}

func TestGrowMakesRoomAndClipGivesItBack(t *testing.T) {
	h := testHeap(t, Config{})
	r := retained(t, h, Alloc[List[int]])
	defer r.Release()
	do(t, h, func(s *Scope) { r.Get(s).Grow(s, 1000) })
	before := h.Stats()
	do(t, h, func(s *Scope) {
		for range 1000 {
			r.Get(s).Insert(s, 0)
		}
		r.Get(s).Grow(s, 0)
		r.Get(s).Clip(s)
		r.Get(s).Truncate(s, 1)
	})
	assert.Equal(t, before.Allocated, h.Stats().Allocated)
	do(t, h, func(s *Scope) { r.Get(s).Clip(s) })
	assert.Less(t, h.Stats().LiveBytes, uint64(100))
	do(t, h, func(s *Scope) { r.Get(s).Truncate(s, 0); r.Get(s).Clip(s) })
	assert.Equal(t, 1, liveCount(h))
}

func TestRepeatedGrowAllocatesSeldom(t *testing.T) {
	h := testHeap(t, Config{})
	do(t, h, func(s *Scope) {
		for l := Alloc[List[int]](s); l.Len() < 1000; l.Append(s) {
			l.Grow(s, 1)
		}
	})
	assert.Less(t, h.Stats().Allocated, uint64(20))
}

func TestListIsUnchangedByARefusedCallOrAFailedSort(t *testing.T) {
	const length = 2000
	h := testHeap(t, Config{Limit: 1 << 20})
	var want []uint64
	r := retained(t, h, func(s *Scope) *List[Field[node]] {
		l := Alloc[List[Field[node]]](s)
		for l.Grow(s, length); l.Len() < length; want = append(want, uint64(len(want))) {
			l.Append(s).Store(s, numbered(s, uint64(len(want))))
		}
		return l
	})
	defer r.Release()
	var ballast []Ref[Array[byte]]
	for h.Do(func(s *Scope) error { ballast = append(ballast, Retain(s, NewArray[byte](s, 4000))); return nil }) == nil {
		defer ballast[len(ballast)-1].Release()
	}
	kind := listKind[Field[node]]{read: func(s *Scope, e *Field[node]) uint64 { return e.Load(s).ID }}
	refusedCall := func(call func(*Scope, *List[Field[node]])) {
		assert.ErrorIs(t, h.Do(func(s *Scope) error { call(s, r.Get(s)); return nil }), ErrLimit)
		do(t, h, func(s *Scope) { assert.Equal(t, want, kind.ids(s, r.Get(s))) })
	}
	refusedCall(func(s *Scope, l *List[Field[node]]) { l.Insert(s, 0) })
	refusedCall(func(s *Scope, l *List[Field[node]]) { l.Grow(s, 1) })
	refusedCall(func(s *Scope, l *List[Field[node]]) {
		l.SortFunc(s, func(a, b *Field[node]) int { NewString(s, "key"); return int(kind.read(s, b) - kind.read(s, a)) })
	})
	want = want[:length-1]
	refusedCall(func(s *Scope, l *List[Field[node]]) { l.Truncate(s, length-1); l.Clip(s) })
}

func TestListRefusesBadArguments(t *testing.T) {
	h := testHeap(t, Config{})
	for want, mistakes := range map[string][]func(*Scope, *List[int]){
		"out of range": {
			func(s *Scope, l *List[int]) { l.Insert(s, -1) },
			func(s *Scope, l *List[int]) { l.Insert(s, 3) },
			func(s *Scope, l *List[int]) { l.Delete(s, -1, 1) },
			func(s *Scope, l *List[int]) { l.Delete(s, 2, 1) },
			func(s *Scope, l *List[int]) { l.Delete(s, 1, 3) },
			func(s *Scope, l *List[int]) { l.Swap(s, 0, 2) },
			func(s *Scope, l *List[int]) { l.Swap(s, -1, 0) },
		},
		"negative or overflows": {
			func(s *Scope, l *List[int]) { l.Grow(s, -1) },
			func(s *Scope, l *List[int]) { l.Grow(s, math.MaxInt) },
			func(s *Scope, l *List[int]) { l.Grow(s, math.MaxInt/2) },
		},
		"changed while SortFunc": {
			func(s *Scope, l *List[int]) { l.SortFunc(s, func(_, _ *int) int { l.Truncate(s, 0); return 1 }) },
		},
	} {
		for _, mistake := range mistakes {
			refusedInScope(t, h, want, func(s *Scope) {
				l := Alloc[List[int]](s)
				l.Append(s)
				l.Append(s)
				mistake(s, l)
			})
		}
	}
}

func TestIteratorsStopAtABreakAndThatOfAListSeesChanges(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		queue := Alloc[List[int]](s)
		queue.Append(s)
		for i, e := range queue.All(s) {
			if i == 9 {
				break
			}
			*queue.Append(s) = *e + 2
		}
		var seen []int
		for i, e := range ArrayOf(s, queue.Slice(s)).All() {
			if seen = append(seen, *e); i == 2 {
				break
			}
		}
		assert.Equal(t, 18, *queue.At(s, queue.Len()-1))
		assert.Equal(t, []int{0, 2, 4}, seen)
	})
}
