package heap_test

import (
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

// An upgrade that only stamps leaves no decrement, so the trial is the cycle's last chance to be noted.
func TestDeadCycleThatAnUpgraderStoresIntoDuringItsTrialIsNotLost(t *testing.T) {
	eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
		watcher := retainedNode(t, h, 1)
		defer watcher.Release()
		r := retained(t, h, func(s *Scope) *node {
			a, b := Alloc[node](s), Alloc[node](s)
			a.Next.Store(s, b)
			b.Next.Store(s, a)
			return a
		})
		do(t, h, func(s *Scope) { watcher.Get(s).Parent.Store(s, r.Get(s).Next.Load(s)) })
		r.Release()
		do(t, h, func(s *Scope) {
			b := watcher.Get(s).Parent.Upgrade(s)
			require.NotNil(t, b)
			b.Prev.Store(s, b.Next.Load(s))
			h.Collect() // any trial will do
		})
		time.Sleep(time.Hour)
		h.Collect()
		assert.Equal(t, 1, liveCount(h))
	})
}

// The credit is the cycle's last reference from outside, and spending it leaves no decrement.
func TestDeadCycleThatAnUpgraderSpendsACreditOnIsNotLost(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		holder := retainedNode(t, h, 1)
		defer holder.Release()
		do(t, h, func(s *Scope) {
			hub := Alloc[node](s)
			for range 2 * DefaultTuning.Hub {
				spoke := Alloc[node](s)
				spoke.Prev.Store(s, hub)
				spoke.Next.Store(s, hub.Next.Load(s))
				hub.Next.Store(s, spoke)
			}
			holder.Get(s).Next.Store(s, hub)
			holder.Get(s).Parent.Store(s, hub.Next.Load(s))
		})
		startBatching(t, h)
		do(t, h, func(s *Scope) { holder.Get(s).Next.Store(s, nil) })
		for range 4 * DefaultTuning.Batch { // until that decrement is due
			retained(t, h, func(s *Scope) *uint64 { return Alloc[uint64](s) }).Release()
		}
		do(t, h, func(s *Scope) {
			spoke := holder.Get(s).Parent.Upgrade(s)
			require.NotNil(t, spoke)
			hub := spoke.Prev.Load(s)
			hub.Prev.Store(s, hub)
		})
		time.Sleep(time.Hour)
		h.Collect()
		assert.Equal(t, 1, liveCount(h))
	})
}

type upgradedOwner struct{ Items List[Field[upgradedItem]] }

type upgradedItem struct{ Owner Field[upgradedOwner] }

func TestDeadCycleWhoseListAnUpgraderMovesDuringItsTrialIsNotLost(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	watcher := retained(t, h, func(s *Scope) *WeakField[upgradedItem] { return Alloc[WeakField[upgradedItem]](s) })
	defer watcher.Release()
	r := retained(t, h, func(s *Scope) *upgradedOwner {
		owner, item := Alloc[upgradedOwner](s), Alloc[upgradedItem](s)
		item.Owner.Store(s, owner)
		owner.Items.Append(s).Store(s, item)
		return owner
	})
	do(t, h, func(s *Scope) { watcher.Get(s).Store(s, r.Get(s).Items.At(s, 0).Load(s)) })
	r.Release()
	do(t, h, func(s *Scope) {
		item := watcher.Get(s).Upgrade(s)
		require.NotNil(t, item)
		items := &item.Owner.Load(s).Items
		// The flag stands for a Grow that is held up between disown and moveList, while the trial runs.
		array := rcatomic.Object(uintptr(unsafe.Pointer(items.At(s, 0))) - 8).Header()
		array.Flag(rcatomic.Moved, 0)
		h.Collect()
		array.Flag(0, rcatomic.Moved)
		items.Grow(s, 100)
	})
	h.Collect()
	assert.Equal(t, 1, liveCount(h))
}

type lateOwner struct {
	Self Field[lateOwner]
	Note Field[lateNote]
}

// lateNote is large enough to get a span of its own.
type lateNote struct {
	Owner Field[lateOwner]
	Text  [3000]byte
}

// The upgrader has ended before the first round, and what it added to the cycle is no member.
func TestDeadCycleThatAnUpgraderAddsToDuringTheMarkIsNotLost(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		watcher := retained(t, h, func(s *Scope) *WeakField[lateOwner] { return Alloc[WeakField[lateOwner]](s) })
		defer watcher.Release()
		holder := retained(t, h, func(s *Scope) *Field[lateOwner] {
			f, o := Alloc[Field[lateOwner]](s), Alloc[lateOwner](s)
			f.Store(s, o)
			return f
		})
		defer holder.Release()
		do(t, h, func(s *Scope) { watcher.Get(s).Store(s, holder.Get(s).Load(s)) })
		time.Sleep(time.Hour)
		do(t, h, func(s *Scope) { // the stores cancel, which leaves the cycle to a major collection
			o := holder.Get(s).Swap(s, nil)
			o.Self.Store(s, o)
		})
		for range 32 { // epochs pass, or the upgrade would find a fresh stamp and take a count
			retained(t, h, Alloc[uint64]).Release()
		}
		synctest.Wait()
		do(t, h, func(s *Scope) {
			h.StartIdleCollections()
			require.True(t, h.Collecting())
			o, note := watcher.Get(s).Upgrade(s), Alloc[lateNote](s)
			require.NotNil(t, o)
			note.Owner.Store(s, o)
			o.Note.Store(s, note)
		})
		time.Sleep(time.Hour)
		assert.Equal(t, 2, liveCount(h))
	})
}
