package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

type anyBox struct{ Value Field[Any] }

func TestCastIsCheckedAndTypesHaveNames(t *testing.T) {
	type twin node
	do(t, testHeap(t, Config{}), func(s *Scope) {
		n := Alloc[node](s)
		back, ok := Cast[node](Erase(n))
		assert.True(t, ok)
		assert.Same(t, n, back)
		wrong, ok := Cast[twin](Erase(n))
		assert.False(t, ok)
		assert.Nil(t, wrong)
		_, ok = Cast[Array[uint8]](Erase(NewString(s, "text")))
		assert.False(t, ok)
		_, ok = Cast[Array[int64]](Erase(NewArray[uint64](s, 1)))
		assert.False(t, ok)
		_, ok = Cast[node](nil)
		assert.False(t, ok)

		for want, a := range map[string]*Any{
			"heap_test.node":                         Erase(n),
			"heap.String":                            Erase(NewString(s, "")),
			"float64":                                Erase(Alloc[float64](s)),
			"heap.Array[heap.Field[heap_test.node]]": Erase(NewArray[Field[node]](s, 1)),
			"nil":                                    nil,
		} {
			assert.Equal(t, want, a.TypeName())
		}
	})
}

func TestFieldOfAnyTypeFreesByTheTargetsOwnMap(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		box := retained(t, h, Alloc[anyBox])
		for _, c := range []struct {
			objects int
			build   func(*Scope) *Any
		}{
			{5, func(s *Scope) *Any { return Erase(chainOf(s, 5)) }},
			{1, func(s *Scope) *Any { return Erase(NewString(s, "eight by and more")) }},
			{7, func(s *Scope) *Any { return Erase(listOfLists(s, 1)) }},
			{1, func(s *Scope) *Any {
				a := NewArray[Field[Any]](s, 2)
				a.At(1).Store(s, Erase(box.Get(s)))
				return Erase(a)
			}},
		} {
			do(t, h, func(s *Scope) { box.Get(s).Value.Store(s, c.build(s)) })
			require.Equal(t, 1+c.objects, liveCount(h))
			require.NoError(t, h.Verify())
		}
		box.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestRefAndWeakFieldMayHoldAnyType(t *testing.T) {
	h := testHeap(t, Config{})
	r := retained(t, h, func(s *Scope) *Any { return Erase(NewString(s, "text")) })
	watcher := retained(t, h, Alloc[WeakField[Any]])
	defer watcher.Release()
	do(t, h, func(s *Scope) {
		watcher.Get(s).Store(s, r.Get(s))
		text, _ := Cast[String](watcher.Get(s).Upgrade(s))
		assert.Equal(t, "text", text.View())
	})
	r.Release()
	do(t, h, func(s *Scope) { assert.Nil(t, watcher.Get(s).Upgrade(s)) })
}

func TestErasedBadPointerIsStillCaught(t *testing.T) {
	h := testHeap(t, Config{})
	for want, bad := range map[string]func(*Scope) *Any{
		"Go pointer":          func(*Scope) *Any { return Erase(&nodeInGo) },
		"middle of an object": func(s *Scope) *Any { return Erase(&Alloc[node](s).Next) },
	} {
		refusedInScope(t, h, want, func(s *Scope) { Cast[node](bad(s)) })
		refusedInScope(t, h, want, func(s *Scope) {
			box := Alloc[anyBox](s)
			box.Value.Store(s, bad(s))
			Retain(s, box)
		})
	}
}
