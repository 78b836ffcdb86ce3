package main

import (
	"hash/maphash"
	"sync"
)

// mapCache is the usual cache on Go's heap: in each shard, a map made at its
// full size and a list threaded through the entries.
type mapCache struct {
	files  opener
	seed   maphash.Seed
	shards [shards]struct {
		sync.Mutex
		entries  map[string]*mapEntry
		capacity int
		ring     mapEntry // older than it is the newest, and newer the oldest
	}
}

type mapEntry struct {
	key          string
	newer, older *mapEntry
	file         sharedFile
}

func (e *mapEntry) unlink() { e.newer.older, e.older.newer = e.older, e.newer }

func newMapCache(files opener, capacity int) *mapCache {
	c := &mapCache{files: files, seed: maphash.MakeSeed()}
	for i := range c.shards {
		sh := &c.shards[i]
		sh.capacity = share(capacity, i)
		sh.entries = make(map[string]*mapEntry, sh.capacity)
		sh.ring.newer, sh.ring.older = &sh.ring, &sh.ring
	}
	return c
}

func (c *mapCache) use(key string, read func(descriptor)) error {
	f, evicted := c.find(key)
	defer f.release(c.files)
	evicted.release(c.files)
	read(f.fd)
	return nil
}

func (c *mapCache) find(key string) (f, evicted *sharedFile) {
	sh := &c.shards[maphash.String(c.seed, key)%shards]
	sh.Lock()
	defer sh.Unlock()
	e := sh.entries[key]
	if e != nil {
		e.unlink()
	} else {
		if oldest := sh.ring.newer; len(sh.entries) == sh.capacity {
			oldest.unlink()
			delete(sh.entries, oldest.key)
			evicted = &oldest.file
		}
		e = &mapEntry{key: key, file: sharedFile{fd: c.files.open(key)}}
		e.file.users.Store(1)
		sh.entries[key] = e
	}
	e.newer, e.older = &sh.ring, sh.ring.older
	e.newer.older, e.older.newer = e, e
	e.file.users.Add(1)
	return &e.file, evicted
}

func (c *mapCache) close() {
	for i := range c.shards {
		for _, e := range c.shards[i].entries {
			e.file.release(c.files)
		}
	}
}
