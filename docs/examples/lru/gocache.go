package main

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
)

// goCache is the same cache on Go's heap.
type goCache struct {
	files    opener
	seed     maphash.Seed
	capacity int // of a shard
	shards   [shards]goShard
}

type goShard struct {
	sync.Mutex
	entries map[string]*goEntry
	ring    goEntry // older than it is the newest, and newer the oldest
}

// goEntry counts its users by hand. A finalizer would close the file far too
// late, and closing it on eviction could be under a reader.
type goEntry struct {
	key          string
	newer, older *goEntry
	fd           descriptor
	users        atomic.Int32 // the cache and the readers
}

func goLink(newer, older *goEntry) { newer.older, older.newer = older, newer }

func newGoCache(files opener, capacity int) *goCache {
	c := &goCache{files: files, seed: maphash.MakeSeed(), capacity: capacity / shards}
	for i := range c.shards {
		c.shards[i].entries = map[string]*goEntry{}
		goLink(&c.shards[i].ring, &c.shards[i].ring)
	}
	return c
}

func (c *goCache) use(key string, read func(descriptor)) error {
	e, evicted := c.find(key)
	defer c.release(e)
	c.release(evicted)
	read(e.fd)
	return nil
}

func (c *goCache) find(key string) (e, evicted *goEntry) {
	sh := &c.shards[maphash.String(c.seed, key)%shards]
	sh.Lock()
	defer sh.Unlock()
	if e = sh.entries[key]; e != nil {
		goLink(e.newer, e.older)
	} else {
		if len(sh.entries) == c.capacity {
			evicted = sh.ring.newer
			goLink(evicted.newer, &sh.ring)
			delete(sh.entries, evicted.key)
		}
		e = &goEntry{key: key, fd: c.files.open(key)}
		e.users.Store(1)
		sh.entries[key] = e
	}
	goLink(e, sh.ring.older)
	goLink(&sh.ring, e)
	e.users.Add(1)
	return e, evicted
}

func (c *goCache) release(e *goEntry) {
	if e != nil && e.users.Add(-1) == 0 {
		c.files.close(e.fd)
	}
}

func (c *goCache) close() {
	for i := range c.shards {
		for _, e := range c.shards[i].entries {
			c.release(e)
		}
	}
}
