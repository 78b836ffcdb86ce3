package main

import (
	"hash/maphash"
	"sync"

	"github.com/rcheap/rcheap/heap"
)

// heapCache is the cache in an rcheap: one Map, and in each shard a list of entries.
type heapCache struct {
	heap     *heap.Heap
	files    opener
	seed     maphash.Seed
	capacity int // of a shard
	entries  heap.Ref[heap.Map[string, entry]]
	shards   heap.Ref[[shards]shard]
}

type shard struct {
	sync.Mutex
	length         int
	newest, oldest heap.Field[entry]
}

// entry's release hook closes its file: once it has been evicted, and no scope
// can be reading it any more.
type entry struct {
	key          heap.Field[heap.String] // nil once it has been evicted
	newer, older heap.Field[entry]
	fd           descriptor
}

// link makes two entries neighbours. Nil stands for an end of the list.
func (sh *shard) link(s *heap.Scope, newer, older *entry) {
	down, up := &sh.newest, &sh.oldest
	if newer != nil {
		down = &newer.older
	}
	if older != nil {
		up = &older.newer
	}
	down.Store(s, older)
	up.Store(s, newer)
}

func (sh *shard) push(s *heap.Scope, e *entry) {
	sh.link(s, e, sh.newest.Load(s))
	sh.link(s, nil, e)
}

func newHeapCache(h *heap.Heap, files opener, capacity int) (*heapCache, error) {
	if err := heap.OnRelease(h, func(e *entry) { files.close(e.fd) }); err != nil {
		return nil, err
	}
	return heap.Eval(h, func(s *heap.Scope) (*heapCache, error) {
		entries, all := heap.NewMap[string, entry](s), heap.Alloc[[shards]shard](s)
		return &heapCache{h, files, maphash.MakeSeed(), capacity / shards, heap.Retain(s, entries), heap.Retain(s, all)}, nil
	})
}

func (c *heapCache) use(key string, read func(descriptor)) error {
	return c.heap.Do(func(s *heap.Scope) error {
		read(c.find(s, key).fd) // no lock is held, and an eviction does no harm
		return nil
	})
}

func (c *heapCache) find(s *heap.Scope, key string) *entry {
	entries, sh := c.entries.Get(s), &c.shards.Get(s)[maphash.String(c.seed, key)%shards]
	e := entries.Load(s, key) // needs no lock
	sh.Lock()
	defer sh.Unlock() // an allocation that does not fit unwinds the scope
	if e == nil || e.key.Load(s) == nil {
		e = entries.Load(s, key) // it may have come or gone meanwhile
	}
	if e != nil {
		if newer, older := e.newer.Load(s), e.older.Load(s); newer != nil {
			sh.push(s, e) // first, which gives its old neighbours time to come from memory
			sh.link(s, newer, older)
		}
		return e
	}
	if oldest := sh.oldest.Load(s); sh.length == c.capacity {
		entries.Delete(s, oldest.key.Swap(s, nil).View())
		sh.link(s, oldest.newer.Load(s), nil)
		sh.length--
	}
	e = heap.Alloc[entry](s)
	e.key.Store(s, heap.NewString(s, key))
	e.fd = c.files.open(key)
	entries.Store(s, key, e)
	sh.push(s, e)
	sh.length++
	return e
}

func (c *heapCache) close() { c.entries.Release(); c.shards.Release() }
