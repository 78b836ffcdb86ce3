package main

import (
	"hash/maphash"
	"sync"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/maypok86/otter/v2"
	"github.com/puzpuzpuz/xsync/v3"

	"github.com/rcheap/rcheap/heap"
)

// store is a cache that copies what it is given. get appends the value of a key, if any, to dst.
type store interface {
	get(dst, key []byte) []byte
	set(key, value []byte)
	delete(key []byte)
}

// kind is a sort of store. A typed one could hold values of any type, and not just bytes.
type kind struct {
	name  string
	typed bool
	open  func(keys int) store
}

// kinds has the subject first, and the store of bytes last.
var kinds = []kind{
	{"rcheap", false, newHeapStore},
	{"go-maps", true, newMapStore},
	{"xsync", true, func(int) store { return xsyncStore{xsync.NewMapOf[string, string]()} }},
	{"otter", true, func(int) store { return otterStore{otter.Must(&otter.Options[string, string]{})} }},
	// It evicts once it is full, so it is given 900 MiB for every five million keys.
	{"fastcache", false, func(keys int) store { return fastStore{fastcache.New(900 << 20 / 5_000_000 * keys)} }},
}

type texts = heap.Map[string, heap.String]

// heapStore opens a scope for every call.
type heapStore struct {
	heap  *heap.Heap
	texts heap.Ref[texts]
}

func newHeapStore(int) store {
	h, err := heap.New(heap.Config{})
	check(err)
	ref, err := heap.Eval(h, func(s *heap.Scope) (heap.Ref[texts], error) {
		return heap.Retain(s, heap.NewMap[string, heap.String](s)), nil
	})
	check(err)
	return &heapStore{h, ref}
}

func (c *heapStore) get(dst, key []byte) []byte {
	check(c.heap.Do(func(s *heap.Scope) error {
		dst = append(dst, c.texts.Get(s).Load(s, string(key)).View()...)
		return nil
	}))
	return dst
}

func (c *heapStore) set(key, value []byte) {
	check(c.heap.Do(func(s *heap.Scope) error {
		c.texts.Get(s).Store(s, string(key), heap.StringOf(s, value))
		return nil
	}))
}

func (c *heapStore) delete(key []byte) {
	check(c.heap.Do(func(s *heap.Scope) error {
		c.texts.Get(s).Delete(s, string(key))
		return nil
	}))
}

// mapStore is 256 Go maps, each with a mutex.
type mapStore struct {
	seed   maphash.Seed
	shards [256]mapShard
}

type mapShard struct {
	sync.Mutex
	texts map[string]string
	_     [48]byte // a cache line each
}

func newMapStore(int) store {
	c := &mapStore{seed: maphash.MakeSeed()}
	for i := range c.shards {
		c.shards[i].texts = map[string]string{}
	}
	return c
}

func (c *mapStore) lock(key []byte) *mapShard {
	shard := &c.shards[uint8(maphash.Bytes(c.seed, key))]
	shard.Lock()
	return shard
}

func (c *mapStore) get(dst, key []byte) []byte {
	shard := c.lock(key)
	value := shard.texts[string(key)]
	shard.Unlock()
	return append(dst, value...)
}

func (c *mapStore) set(key, value []byte) {
	k, v := string(key), string(value)
	shard := c.lock(key)
	defer shard.Unlock()
	shard.texts[k] = v
}

func (c *mapStore) delete(key []byte) {
	shard := c.lock(key)
	defer shard.Unlock()
	delete(shard.texts, string(key))
}

type xsyncStore struct{ texts *xsync.MapOf[string, string] }

func (c xsyncStore) get(dst, key []byte) []byte {
	value, _ := c.texts.Load(string(key))
	return append(dst, value...)
}

func (c xsyncStore) set(key, value []byte) { c.texts.Store(string(key), string(value)) }
func (c xsyncStore) delete(key []byte)     { c.texts.Delete(string(key)) }

type otterStore struct{ texts *otter.Cache[string, string] }

func (c otterStore) get(dst, key []byte) []byte {
	value, _ := c.texts.GetIfPresent(string(key))
	return append(dst, value...)
}

func (c otterStore) set(key, value []byte) { c.texts.Set(string(key), string(value)) }
func (c otterStore) delete(key []byte)     { c.texts.Invalidate(string(key)) }

type fastStore struct{ cache *fastcache.Cache }

func (c fastStore) get(dst, key []byte) []byte { return c.cache.Get(dst, key) }
func (c fastStore) set(key, value []byte)      { c.cache.Set(key, value) }
func (c fastStore) delete(key []byte)          { c.cache.Del(key) }
