package page

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap"
)

func TestVisitorsShareOneWalk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		walks := 0
		c := census{walk: func() []heap.TypeStats { walks++; return nil }}
		var visitors sync.WaitGroup
		for range 50 {
			visitors.Go(func() { c.latest() })
		}
		visitors.Wait()
		assert.Equal(t, 1, walks)

		time.Sleep(shortestRest)
		c.latest()
		assert.Equal(t, 2, walks)
	})
}

func TestSlowWalksTakeAFiftiethOfTheTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var walking time.Duration
		c := census{walk: func() []heap.TypeStats {
			time.Sleep(time.Second)
			walking += time.Second
			return nil
		}}
		var oldest float64
		for start := time.Now(); time.Since(start) < time.Hour; time.Sleep(time.Second) {
			oldest = max(oldest, c.latest().Age)
		}
		assert.InDelta(t, 0.0195, walking.Hours(), 0.0005)
		assert.InDelta(t, 49, oldest, 1)
	})
}

func TestLongListsAreCutButCountedWhole(t *testing.T) {
	types := make([]heap.TypeStats, 3*mostTypes)
	for i := range types {
		types[i].Bytes = 2
	}
	list := listTypes(types)
	assert.Len(t, list.Types, mostTypes)
	assert.Equal(t, 3*mostTypes, list.Count)
	assert.EqualValues(t, 6*mostTypes, list.Bytes)
}
