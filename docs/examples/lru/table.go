package main

import "math/bits"

// shards is the number of parts that a cache has, each with its own lock.
const shards = 64

// share returns the part of capacity that falls to shard i.
func share(capacity, i int) int { return (capacity + i) / shards }

// slot holds one entry of a table. Its links are indexes, so a hit reorders the
// entries with plain writes. Fields would count at each of the six stores and
// make candidates for the collector.
type slot[E any] struct {
	hash         uint32
	chain        uint32 // the next in its bucket, or 0
	newer, older uint32
	entry        E
}

// table is a hash table whose slots form a ring in order of use. Slot 0 holds no
// entry: older than it is the newest, and newer than it the oldest.
type table[E any] struct {
	buckets []uint32 // a power of two of them
	slots   []slot[E]
}

func bucketsFor(capacity int) int { return 1 << bits.Len(uint(capacity)) }

// init links a zeroed table into a ring of empty slots, which are in no bucket.
func (t table[E]) init() {
	for i := 1; i < len(t.slots); i++ {
		t.pushNewest(uint32(i))
	}
}

// touch makes the entry that matches the newest, and returns it. If there is
// none it takes over the oldest, for the caller to replace.
func (t table[E]) touch(hash uint32, matches func(*E) bool) (entry *E, hit bool) {
	i := *t.bucket(hash)
	for i != 0 && (t.slots[i].hash != hash || !matches(&t.slots[i].entry)) {
		i = t.slots[i].chain
	}
	if hit = i != 0; !hit {
		i = t.slots[0].newer
		t.rehash(i, hash)
	}
	s := &t.slots[i]
	t.slots[s.newer].older, t.slots[s.older].newer = s.older, s.newer
	t.pushNewest(i)
	return &s.entry, hit
}

func (t table[E]) bucket(hash uint32) *uint32 { return &t.buckets[int(hash)&(len(t.buckets)-1)] }

// rehash moves slot i to the bucket of hash.
func (t table[E]) rehash(i, hash uint32) {
	s := &t.slots[i]
	for link := t.bucket(s.hash); *link != 0; link = &t.slots[*link].chain {
		if *link == i {
			*link = s.chain
			break
		}
	}
	bucket := t.bucket(hash)
	s.hash, s.chain, *bucket = hash, *bucket, i
}

func (t table[E]) pushNewest(i uint32) {
	newest := t.slots[0].older
	t.slots[i].newer, t.slots[i].older = 0, newest
	t.slots[newest].newer, t.slots[0].older = i, i
}
