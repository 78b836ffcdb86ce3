package main

import (
	"hash/maphash"
	"sync"

	"github.com/rcheap/rcheap/heap"
)

// file is closed by its release hook: once it has been evicted, and no scope can
// be reading it any more.
type file struct{ fd descriptor }

type entry struct {
	key  heap.Field[heap.String]
	file heap.Field[file]
}

// heapCache is the cache in an rcheap. Go's heap holds only its locks and Refs.
type heapCache struct {
	heap   *heap.Heap
	files  opener
	seed   maphash.Seed
	shards [shards]heapShard
}

type heapShard struct {
	sync.Mutex // guards the plain data in the arrays
	arrays     heap.Ref[arrays]
}

type arrays struct {
	buckets heap.Field[heap.Array[uint32]]
	slots   heap.Field[heap.Array[slot[entry]]]
}

func (sh *heapShard) table(s *heap.Scope) table[entry] {
	a := sh.arrays.Get(s)
	return table[entry]{a.buckets.Load(s).Slice(), a.slots.Load(s).Slice()}
}

func newHeapCache(h *heap.Heap, files opener, capacity int) (*heapCache, error) {
	if err := heap.OnRelease(h, func(f *file) { files.close(f.fd) }); err != nil {
		return nil, err
	}
	c := &heapCache{heap: h, files: files, seed: maphash.MakeSeed()}
	err := h.Do(func(s *heap.Scope) error {
		for i := range c.shards {
			a, n := heap.Alloc[arrays](s), share(capacity, i)
			a.buckets.Store(s, heap.NewArray[uint32](s, bucketsFor(n)))
			a.slots.Store(s, heap.NewArray[slot[entry]](s, n+1))
			c.shards[i].arrays = heap.Retain(s, a)
			c.shards[i].table(s).init()
		}
		return nil
	})
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *heapCache) use(key string, read func(descriptor)) error {
	return c.heap.Do(func(s *heap.Scope) error {
		read(c.find(s, key).fd) // no lock is held, and an eviction does no harm
		return nil
	})
}

func (c *heapCache) find(s *heap.Scope, key string) *file {
	hash := maphash.String(c.seed, key)
	sh := &c.shards[hash%shards]
	sh.Lock()
	defer sh.Unlock() // an allocation that does not fit unwinds the scope
	e, hit := sh.table(s).touch(uint32(hash>>32), func(e *entry) bool {
		name := e.key.Load(s)
		return name != nil && name.View() == key
	})
	if !hit {
		name, f := heap.NewString(s, key), heap.Alloc[file](s)
		f.fd = c.files.open(key)
		e.key.Store(s, name)
		e.file.Store(s, f) // evicts the old one
	}
	return e.file.Load(s)
}

func (c *heapCache) close() {
	for i := range c.shards {
		c.shards[i].arrays.Release()
	}
}
