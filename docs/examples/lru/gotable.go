package main

import (
	"hash/maphash"
	"sync"
)

// tableCache is heapCache moved to Go's heap. It has the same table, so that the
// heap is all that differs.
type tableCache struct {
	files  opener
	seed   maphash.Seed
	shards [shards]struct {
		sync.Mutex
		table table[tableEntry]
	}
}

type tableEntry struct {
	key  string
	file *sharedFile
}

func newTableCache(files opener, capacity int) *tableCache {
	c := &tableCache{files: files, seed: maphash.MakeSeed()}
	for i := range c.shards {
		n := share(capacity, i)
		c.shards[i].table = table[tableEntry]{make([]uint32, bucketsFor(n)), make([]slot[tableEntry], n+1)}
		c.shards[i].table.init()
	}
	return c
}

func (c *tableCache) use(key string, read func(descriptor)) error {
	f, evicted := c.find(key)
	defer f.release(c.files)
	evicted.release(c.files)
	read(f.fd)
	return nil
}

func (c *tableCache) find(key string) (f, evicted *sharedFile) {
	hash := maphash.String(c.seed, key)
	sh := &c.shards[hash%shards]
	sh.Lock()
	defer sh.Unlock()
	e, hit := sh.table.touch(uint32(hash>>32), func(e *tableEntry) bool { return e.key == key })
	if !hit {
		evicted = e.file
		*e = tableEntry{key, &sharedFile{fd: c.files.open(key)}}
		e.file.users.Store(1)
	}
	e.file.users.Add(1)
	return e.file, evicted
}

func (c *tableCache) close() {
	for i := range c.shards {
		for _, s := range c.shards[i].table.slots {
			s.entry.file.release(c.files)
		}
	}
}
