package main

import (
	"hash/maphash"
	"sync"

	"github.com/rcheap/rcheap/heap"
)

// heapCache is the cache in an rcheap: in each shard, a Map and a list threaded
// through the entries.
type heapCache struct {
	heap     *heap.Heap
	files    opener
	seed     maphash.Seed
	capacity int // of a shard
	shards   heap.Ref[[shards]shard]
}

type shard struct {
	sync.Mutex
	entries heap.Field[heap.Map[string, entry]]
	ring    heap.Field[entry] // older than it is the newest, and newer the oldest
}

// entry's release hook closes its file: once it has been evicted, and no scope
// can be reading it any more.
type entry struct {
	key          heap.Field[heap.String]
	newer, older heap.Field[entry]
	fd           descriptor
}

func link(s *heap.Scope, newer, older *entry) {
	newer.older.Store(s, older)
	older.newer.Store(s, newer)
}

func newHeapCache(h *heap.Heap, files opener, capacity int) (*heapCache, error) {
	if err := heap.OnRelease(h, func(e *entry) { files.close(e.fd) }); err != nil {
		return nil, err
	}
	return heap.Eval(h, func(s *heap.Scope) (*heapCache, error) {
		all := heap.Alloc[[shards]shard](s)
		for i := range all {
			ring := heap.Alloc[entry](s)
			link(s, ring, ring)
			all[i].ring.Store(s, ring)
			all[i].entries.Store(s, heap.NewMap[string, entry](s))
		}
		return &heapCache{h, files, maphash.MakeSeed(), capacity / shards, heap.Retain(s, all)}, nil
	})
}

func (c *heapCache) use(key string, read func(descriptor)) error {
	return c.heap.Do(func(s *heap.Scope) error {
		read(c.find(s, key).fd) // no lock is held, and an eviction does no harm
		return nil
	})
}

func (c *heapCache) find(s *heap.Scope, key string) *entry {
	sh := &c.shards.Get(s)[maphash.String(c.seed, key)%shards]
	sh.Lock()
	defer sh.Unlock() // an allocation that does not fit unwinds the scope
	entries, ring := sh.entries.Load(s), sh.ring.Load(s)
	e := entries.Load(s, key)
	if e != nil {
		link(s, e.newer.Load(s), e.older.Load(s))
	} else {
		if oldest := ring.newer.Load(s); entries.Len() == c.capacity {
			link(s, oldest.newer.Load(s), ring)
			entries.Delete(s, oldest.key.Load(s).View())
		}
		e = heap.Alloc[entry](s)
		e.key.Store(s, heap.NewString(s, key))
		e.fd = c.files.open(key)
		entries.Store(s, key, e)
	}
	link(s, e, ring.older.Load(s))
	link(s, ring, e)
	return e
}

func (c *heapCache) close() { c.shards.Release() }
