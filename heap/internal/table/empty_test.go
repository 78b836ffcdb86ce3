package table

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// A branch that gets a segment and is emptied again has the same child twice. The test can miss the
// moment, but cannot fail by timing.
func TestEmptyBranchNeverHasTheShapeOfASegmentThatCameAndWent(t *testing.T) {
	var b branch
	l, part := &layout{}, fixture.New[fixture.Link](t, fixture.NewCache(t))
	var done atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer done.Store(true)
	wg.Go(func() {
		for counts := stateOf(segment{part, 1, &typemap.SegmentLayout{}}, 0); !done.Load(); {
			b.lock() // as moveTo does
			b.replace(part, counts)
			b.unlock(counts)
			b.lock() // as dropEmpty does
			b.replace(0, 0)
			b.unlock(0)
		}
	})
	for range 1 << 22 {
		if child := b.child(l); child.object == 0 && child.groups != 0 {
			require.FailNow(t, "there is no segment, but a search would read its groups")
		}
	}
}
