package heap_test

import (
	"io"
	"iter"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

const outlivedLender = "heap_test.node that another scope gave it, and outlived that scope"

func eachDebugMode(t *testing.T, test func(t *testing.T, h *Heap)) {
	for _, mode := range everyMode {
		t.Run(mode.String(), func(t *testing.T) { test(t, testHeap(t, Config{Mode: mode, Debug: true})) })
	}
}

// lend opens a scope on another goroutine, and returns a pointer that it gave and a way to end it
// and to free all that can be freed.
func lend(t *testing.T, h *Heap, get func(*Scope) *node) (p *node, end func()) {
	leave := parkScope(t, h, func(s *Scope) func() { p = get(s); return nil })
	return p, func() { leave(); h.Collect() }
}

// lenders are the ways to have a chain of three nodes that only the scope keeps alive.
func lenders(t *testing.T, h *Heap) map[string]func(*Scope) *node {
	build := func(s *Scope) *node { return chainOf(s, 3) }
	return map[string]func(*Scope) *node{
		"young":     build,
		"published": func(s *Scope) *node { p := build(s); Retain(s, p).Release(); return p },
		"released by another call": func(s *Scope) *node {
			r := retained(t, h, build)
			p := r.Get(s)
			mustReturn(t, "Release", r.Release)
			return p
		},
		"in a dead cycle": func(s *Scope) *node {
			r := retainedRing(t, h, 3)
			p := r.Get(s)
			mustReturn(t, "Release", r.Release)
			return p
		},
	}
}

func TestDebugNamesAScopeThatOutlivesItsLenderAndKeepsItsObjects(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		for name, get := range lenders(t, h) {
			p, endLender := lend(t, h, get)
			err := h.Do(func(s *Scope) error {
				child := p.Next.Load(s)
				endLender()
				assert.Equal(t, []uint64{1, 2}, []uint64{p.ID, child.ID}, name)
				return io.EOF
			})
			assert.ErrorContains(t, err, outlivedLender, name)
			assert.ErrorIs(t, err, io.EOF)
			h.Collect()
			assert.Zero(t, liveCount(h), name)
			assert.NotEqualValues(t, 1, p.ID, "poisoned in the end: %s", name)
		}
	})
}

func TestDebugSeesEveryUseOfABorrowedPointer(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		for name, use := range map[string]func(s *Scope, p *node){
			"Upgrade":    func(s *Scope, p *node) { p.Parent.Upgrade(s) },
			"Store into": func(s *Scope, p *node) { p.Prev.Store(s, nil) },
			"Store":      func(s *Scope, p *node) { Alloc[node](s).Next.Store(s, p) },
			"weak Store": func(s *Scope, p *node) { Alloc[node](s).Parent.Store(s, p) },
			"Map":        func(s *Scope, p *node) { NewMap[int, node](s).Store(s, 1, p) },
			"Retain":     func(s *Scope, p *node) { Retain(s, p).Release() },
			"Copy":       func(s *Scope, p *node) { Copy(s, p) },
			"nested":     func(s *Scope, p *node) { nest(t, s, func(inner *Scope) { p.Next.Load(inner) }) },
		} {
			p, endLender := lend(t, h, lenders(t, h)["released by another call"])
			assert.ErrorContains(t, h.Do(func(s *Scope) error {
				use(s, p)
				endLender()
				assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, p), name)
				return nil
			}), outlivedLender, name)
		}
	})
}

func TestDebugIsNotMisledByABorrowedPointerThatIsLoadedBack(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		p, endLender := lend(t, h, lenders(t, h)["released by another call"])
		assert.ErrorContains(t, h.Do(func(s *Scope) error {
			keeper := Alloc[node](s)
			keeper.Next.Store(s, p)
			keeper.Next.Load(s)
			endLender()
			r := Retain(s, keeper)
			defer r.Release()
			assert.EqualValues(t, 1, r.Get(s).Next.Load(s).ID)
			return nil
		}), outlivedLender)
	})
}

func TestDebugFollowsAPointerThroughTwoBorrowers(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		p, endFirst := lend(t, h, lenders(t, h)["released by another call"])
		second, endSecond := lend(t, h, p.Next.Load)
		assert.ErrorContains(t, h.Do(func(s *Scope) error {
			third := second.Next.Load(s)
			endSecond()
			endFirst()
			assert.EqualValues(t, 3, third.ID)
			return nil
		}), outlivedLender)
	})
}

func TestDebugNamesAPointerFromAPulledIterator(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		next, stop := iter.Pull(func(yield func(*node) bool) {
			do(t, h, func(s *Scope) { yield(lenders(t, h)["published"](s)) })
		})
		p, _ := next()
		assert.ErrorContains(t, h.Do(func(s *Scope) error {
			child := p.Next.Load(s)
			stop()
			assert.EqualValues(t, 2, child.ID)
			return nil
		}), outlivedLender)
	})
}

func TestDebugRefusesAPointerWhoseScopeHasEndedThoughTheObjectLives(t *testing.T) {
	h := testHeap(t, Config{Debug: true})
	r := retainedRing(t, h, 2)
	defer r.Release()
	p, endLender := lend(t, h, r.Get)
	endLender()
	refusedInScope(t, h, "outlived the scope that gave it", func(s *Scope) { p.Next.Load(s) })
	refusedInScope(t, h, "outlived the scope that gave it", func(s *Scope) { p.Next.Store(s, nil) })
}

func TestWorkersAndInnerScopesMayUseThePointersOfAScopeThatOutlivesThem(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for name, get := range lenders(t, h) {
			do(t, h, func(parent *Scope) {
				p := get(parent)
				work := func() {
					assert.NoError(t, h.Do(func(s *Scope) error {
						child := p.Next.Load(s)
						if h.Collect(); name != "young" {
							child.Parent.Store(s, p)
							Retain(s, child).Release()
						}
						assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, p), name)
						return nil
					}), name)
				}
				var workers sync.WaitGroup
				for range 4 {
					workers.Go(work)
				}
				work()
				workers.Wait()
			})
		}
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestDebugIsSilentAboutStaticsAndObjectsThatAScopeAlsoReached(t *testing.T) {
	eachDebugMode(t, func(t *testing.T, h *Heap) {
		r := retainedRing(t, h, 2)
		defer r.Release()
		second := func(s *Scope) *node { return r.Get(s).Next.Load(s) }
		for name, c := range map[string]struct{ get, before, after func(*Scope) *node }{
			"static":       {get: func(s *Scope) *node { return Static(s, chainOf(s, 2)) }},
			"got before":   {get: r.Get, before: r.Get},
			"got after":    {get: r.Get, after: r.Get},
			"loaded after": {get: second, after: second},
		} {
			p, endLender := lend(t, h, c.get)
			assert.NoError(t, h.Do(func(s *Scope) error {
				if c.before != nil {
					c.before(s)
				}
				if p.Next.Load(s); c.after != nil {
					c.after(s)
				}
				endLender()
				assert.Len(t, idsFrom(s, p), 2)
				return nil
			}), name)
		}
	})
}

// The object that Debug records has to be the very one that Load returns.
func TestDebugIsSilentAboutLoadsThatRaceWithStores(t *testing.T) {
	h := testHeap(t, Config{Debug: true})
	r := retainedRing(t, h, 2)
	defer r.Release()
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			for range sized(8000) {
				assert.NoError(t, h.Do(func(s *Scope) error {
					root := r.Get(s)
					root.Next.Load(s).Next.Load(s)
					if weak := root.Parent.Upgrade(s); weak != nil {
						weak.Next.Load(s)
					}
					fresh := Alloc[node](s)
					root.Parent.Store(s, fresh)
					root.Next.Swap(s, fresh).Next.Load(s)
					return nil
				}))
			}
		})
	}
	workers.Wait()
	require.NoError(t, h.Verify())
}
