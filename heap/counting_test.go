package heap_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// countOpsOf returns the count operations of one scope.
func countOpsOf(t *testing.T, h *Heap, fn func(*Scope)) uint64 {
	t.Helper()
	before := h.Stats().CountOps
	do(t, h, fn)
	return h.Stats().CountOps - before
}

func TestStoresThatCancelReachNoHeader(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retained(t, h, func(s *Scope) *node {
			n := chainOf(s, 2)
			n.Prev.Store(s, numbered(s, 3))
			return n
		})
		defer root.Release()
		assert.Zero(t, countOpsOf(t, h, func(s *Scope) {
			n := root.Get(s)
			header := objectOf(n.Next.Load(s)).Header()
			before := header.Load()
			for range 1001 {
				n.Next.Store(s, n.Prev.Swap(s, n.Next.Load(s)))
				require.Equal(t, before, header.Load())
			}
		}), "swapping two fields")
		assert.Equal(t, []uint64{1, 3}, idsOf(t, h, root))

		assert.Zero(t, countOpsOf(t, h, func(s *Scope) {
			n := root.Get(s)
			child := n.Next.Load(s)
			child.Next.Store(s, n.Prev.Swap(s, nil))
			n.Next.Store(s, child)
			child.Prev.Store(s, n)
			child.Prev.CompareAndSwap(s, n, nil)
		}), "moving, storing again and undoing")
		assert.Equal(t, []uint64{1, 3, 2}, idsOf(t, h, root))

		assert.EqualValues(t, 1, countOpsOf(t, h, func(s *Scope) { root.Get(s).Prev.Store(s, root.Get(s).Next.Load(s)) }))
	})
}

// The borrowed object never has a count for the reference that it was loaded through.
func TestStoreThatCancelsKeepsTheObjectForAScopeThatBorrowedIt(t *testing.T) {
	for name, build := range map[string]func(*Scope) *node{
		"chain": func(s *Scope) *node { return chainOf(s, 3) },
		"ring":  func(s *Scope) *node { return ring(s, 1, 3) },
	} {
		t.Run(name, func(t *testing.T) {
			eachConfig(t, func(t *testing.T, h *Heap) {
				shelf, only := retainedNode(t, h, 0), retained(t, h, build)
				defer shelf.Release()
				// The writer borrows the object before its only reference goes.
				turn := make(chan struct{})
				writerDone := make(chan struct{})
				go func() {
					defer close(writerDone)
					assert.NoError(t, h.Do(func(s *Scope) error {
						p := only.Get(s)
						turn <- struct{}{}
						<-turn
						shelf.Get(s).Next.Store(s, p)
						turn <- struct{}{}
						<-turn
						shelf.Get(s).Next.Store(s, nil)
						return nil
					}))
				}()
				<-turn
				only.Release()
				turn <- struct{}{}
				<-turn
				// So the reader is too young for that decrement to wait for.
				leave := parkScope(t, h, func(s *Scope) func() {
					borrowed := shelf.Get(s).Next.Load(s)
					return func() { assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, borrowed)) }
				})
				turn <- struct{}{}
				<-writerDone
				h.Collect()
				assert.Equal(t, 4, liveCount(h))
				overwriteFreed(t, h)
				leave()
				h.Collect()
				assert.Equal(t, 1, liveCount(h))
			})
		})
	}
}

func TestObjectMovedIntoADyingOwnerStaysForAScopeThatBorrowedIt(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		shelf, dying := retainedChain(t, h, 3), retainedNode(t, h, 9)
		defer shelf.Release()
		var leave func()
		do(t, h, func(s *Scope) {
			owner := dying.Get(s)
			mustReturn(t, "Release", dying.Release)
			leave = parkScope(t, h, func(s *Scope) func() {
				borrowed := shelf.Get(s).Next.Load(s)
				return func() { assert.Equal(t, []uint64{2, 3}, idsFrom(s, borrowed)) }
			})
			owner.Next.Store(s, shelf.Get(s).Next.Swap(s, nil))
		})
		h.Collect()
		assert.Equal(t, 3, liveCount(h), "the owner has gone")
		overwriteFreed(t, h)
		leave()
		h.Collect()
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestCycleMadeByStoresThatCancelIsCollected(t *testing.T) {
	eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
		root := retainedChain(t, h, 3)
		defer root.Release()
		assert.Zero(t, countOpsOf(t, h, func(s *Scope) {
			second := root.Get(s).Next.Swap(s, nil)
			second.Next.Load(s).Next.Store(s, second)
		}))
		if time.Sleep(time.Second); configOf(h).Mode != Background {
			h.Collect()
		}
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestScopeThatTouchesManyObjectsCountsThemAll(t *testing.T) {
	const size = 5000 // more than a scope can keep track of at once
	eachConfig(t, func(t *testing.T, h *Heap) {
		all := retained(t, h, func(s *Scope) *table {
			a := NewArray[Field[node]](s, size)
			for i := range size {
				a.At(i).Store(s, numbered(s, uint64(i)))
			}
			return a
		})
		defer all.Release()
		do(t, h, func(s *Scope) {
			var taken []*node
			for i := range size {
				taken = append(taken, all.Get(s).At(i).Swap(s, nil))
			}
			h.Collect()
			for i, n := range taken[:size/2] {
				all.Get(s).At(size-1-i).Store(s, n)
			}
		})
		require.NoError(t, h.Verify())
		h.Collect()
		assert.Equal(t, 1+size/2, liveCount(h))
	})
}

func TestGrowingASharedListCountsNoElementAndOldViewsStillRead(t *testing.T) {
	const length = 1024 // which fills the array
	eachConfig(t, func(t *testing.T, h *Heap) {
		list := retained(t, h, func(s *Scope) *List[Field[node]] {
			l := Alloc[List[Field[node]]](s)
			for id := range uint64(length) {
				l.Append(s).Store(s, numbered(s, id))
			}
			return l
		})
		defer list.Release()
		readAll := func(s *Scope, view []Field[node]) {
			for i := range length {
				assert.EqualValues(t, i, view[i].Load(s).ID)
			}
		}
		leave := parkScope(t, h, func(s *Scope) func() {
			view := list.Get(s).Slice(s)
			return func() { readAll(s, view) }
		})
		before := h.Stats().CountOps
		do(t, h, func(s *Scope) {
			view := list.Get(s).Slice(s)
			list.Get(s).Append(s)
			require.NotSame(t, &view[0], list.Get(s).At(s, 0))
			readAll(s, view)
			readAll(s, list.Get(s).Slice(s))
		})
		assert.LessOrEqual(t, h.Stats().CountOps-before, uint64(1), "the new array's")

		do(t, h, func(s *Scope) { list.Get(s).Truncate(s, 0) })
		h.Collect()
		overwriteFreed(t, h)
		leave()
		h.Collect()
		assert.Equal(t, 2, liveCount(h))
		assert.LessOrEqual(t, h.Stats().CountOps-before, uint64(2+length), "and the old array's, and one for each element's death")
	})
}

func TestBusyHeapSeldomWritesTheHeaderOfAHub(t *testing.T) {
	const spokes, calls = 500, 20_000
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		hub, all := retainedNode(t, h, 1), retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, spokes) })
		startBatching(t, h)
		before := h.Stats().CountOps
		for i := range calls {
			do(t, h, func(s *Scope) {
				spoke := Alloc[node](s)
				spoke.Next.Store(s, hub.Get(s))
				all.Get(s).At(i%spokes).Store(s, spoke)
			})
		}
		assert.Less(t, h.Stats().CountOps-before, uint64(calls*5/2), "two for each spoke, and few for the hub")
		require.NoError(t, h.Verify())
		hub.Release()
		all.Release()
		time.Sleep(time.Second)
		assert.Zero(t, liveCount(h))
	})
}

func TestWorkersMayUseTheirParentsPointersIfTheyEndFirst(t *testing.T) {
	const workers, length = 4, 50
	eachConfig(t, func(t *testing.T, h *Heap) {
		results := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, workers) })
		defer results.Release()
		for range sized(32) {
			r := retainedChain(t, h, length)
			do(t, h, func(s *Scope) {
				head, kept := r.Get(s), results.Get(s)
				mustReturn(t, "Release", r.Release) // from now on only this scope keeps the chain
				var group sync.WaitGroup
				for worker := range workers {
					group.Go(func() {
						for range 3 {
							assert.NoError(t, h.Do(func(s *Scope) error {
								h.Collect()
								ring(s, 1<<60, length)
								assert.Len(t, idsFrom(s, head), length)
								head.Prev.Store(s, numbered(s, 0))
								kept.At(worker).Store(s, head.Next.Load(s))
								return nil
							}))
						}
					})
				}
				group.Wait()
			})
			h.Collect()
			require.Equal(t, 1+length-1, liveCount(h), "the workers kept all but the head")
		}
	})
}
