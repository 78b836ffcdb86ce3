package catalog

import (
	"reflect"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

func noHook([]uint64) {}

func TestTypeGetsOneHookInOneHeapAndOnlyBeforeItsFirstUse(t *testing.T) {
	c, hooked, used := New(), typemap.KeyOf[int](), typemap.KeyOf[uint]()
	new(Cache).LookUp(c, used)
	require.ErrorContains(t, c.AddHook(used, noHook), "allocated already")
	require.False(t, c.HasHooks())
	require.NoError(t, c.AddHook(hooked, noHook))
	assert.ErrorContains(t, c.AddHook(hooked, noHook), "has a release hook already")
	assert.True(t, c.HasHooks())
	assert.NotZero(t, new(Cache).LookUp(c, hooked).Kind&cell.Hooked)
	assert.Zero(t, new(Cache).LookUp(New(), hooked).Kind&cell.Hooked)
}

func TestHookThatRacesWithTheFirstUseIsRefusedOrTakesEffect(t *testing.T) {
	typ, err := Allocatable(typemap.KeyOf[int]())
	require.NoError(t, err)
	for range 500 {
		c := New()
		var wg sync.WaitGroup
		wg.Go(func() { err = c.AddHook(typ.Key, noHook) })
		kind := c.Use(typ)
		wg.Wait()
		require.Equal(t, err == nil, kind&cell.Hooked != 0)
	}
}

func TestOnlySmallTypesWithNoHookGetAFastPath(t *testing.T) {
	c := New()
	require.NoError(t, c.AddHook(typemap.KeyOf[uint](), noHook))
	var cache Cache
	for key, want := range map[typemap.Key][2]uint16{
		typemap.KeyOf[[3]int]():                 {40, 0},
		typemap.KeyOf[fixture.Array[int32]]():   {0, 4},
		typemap.KeyOf[[32]int]():                {},
		typemap.KeyOf[fixture.Array[[32]int]](): {},
		typemap.KeyOf[uint]():                   {},
	} {
		e := cache.LookUp(c, key)
		assert.Equal(t, want, [2]uint16{e.Plain, uint16(e.Element)}, key.GoType())
		assert.Equal(t, key, cache.Entry(key).Key)
	}
}

func TestTypeThatCannotBeAllocatedIsRefusedByName(t *testing.T) {
	type abstract struct{ _ typemap.Opaque }
	_, err := Allocatable(typemap.KeyOf[abstract]())
	assert.ErrorContains(t, err, "cannot allocate catalog.abstract")
	_, err = Allocatable(typemap.KeyOf[string]())
	require.ErrorContains(t, err, "cannot allocate string")
	assert.PanicsWithValue(t, err.Error(), func() { new(Cache).LookUp(New(), typemap.KeyOf[string]()) })
}

func TestCacheKeepsEveryTypeThatItHasLookedUp(t *testing.T) {
	var cache Cache
	var keys []typemap.Key
	c := New()
	for length := range 300 {
		key := typemap.KeyIn(reflect.Zero(reflect.PointerTo(reflect.ArrayOf(length, reflect.TypeFor[byte]()))).Interface())
		keys = append(keys, key)
		cache.LookUp(c, key)
	}
	for _, key := range keys {
		require.Equal(t, key, cache.Entry(key).Key)
	}
}
