package handles

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

// stock knows which entries are in no Cache and not in use. Table.Mutex guards it.
// The lowest chunks are used first, so that the others empty and can be given back.
type stock struct {
	info    []*[infoLen]chunkInfo
	parts   int
	hasFree []uint64 // a bit for each chunk
	lowest  int      // no word of hasFree below this is set
}

const infoLen = 64

type chunkInfo struct {
	free  [chunkLen / 64]uint64
	count int
	// floor is above the generation of every handle that the chunk has had, as of
	// when it was last given back.
	floor uint32
}

func (s *stock) infoOf(n int) *chunkInfo { return &s.info[n/infoLen][n%infoLen] }

func (t *Table) refill(c *Cache, first rcatomic.Object) {
	t.Mutex.Lock()
	defer t.Mutex.Unlock()
	if t.origin == 0 {
		t.origin = first
	}
	for t.lowest < len(t.hasFree) && t.hasFree[t.lowest] == 0 {
		t.lowest++
	}
	if t.lowest == len(t.hasFree) {
		t.grow()
	}
	n := t.lowest*64 + bits.TrailingZeros64(t.hasFree[t.lowest])
	info, place := t.infoOf(n), &(*t.chunks.Load())[n]
	if place.Load() == &noChunk {
		fresh := new(chunk)
		for i := range fresh {
			fresh[i].state.Store(uint64(info.floor) << 32)
		}
		place.Store(fresh)
	}
	for i := 0; len(c.free) < batch && info.count > 0; {
		if word := info.free[i]; word == 0 {
			i++
		} else {
			c.free = append(c.free, uint32(n*chunkLen+i*64+bits.TrailingZeros64(word)))
			info.free[i], info.count = word&(word-1), info.count-1
		}
	}
	if info.count == 0 {
		t.hasFree[n/64] &^= 1 << (n % 64)
	}
}

// grow adds a chunk that has no memory yet.
func (t *Table) grow() {
	n := t.parts
	if n > math.MaxUint32/chunkLen {
		panic("rcheap: more than four billion Refs and Weaks are held; release some")
	}
	if old := t.chunks.Load(); old == nil || n == len(*old) {
		// A reader of the old directory holds only handles that it has already.
		grown := make([]atomic.Pointer[chunk], max(2*n, 16))
		for i := range grown {
			if grown[i].Store(&noChunk); i < n {
				grown[i].Store((*old)[i].Load())
			}
		}
		t.chunks.Store(&grown)
	}
	if n%infoLen == 0 {
		t.info, t.hasFree = append(t.info, new([infoLen]chunkInfo)), append(t.hasFree, 0)
	}
	info := t.infoOf(n)
	for i := range info.free {
		info.free[i] = math.MaxUint64
	}
	info.count, info.floor = chunkLen, 1
	t.parts++
	t.markFree(n)
}

func (s *stock) markFree(n int) {
	s.hasFree[n/64] |= 1 << (n % 64)
	s.lowest = min(s.lowest, n/64)
}

// Flush empties a cache into the table.
func (t *Table) Flush(c *Cache) {
	if len(c.free) != 0 {
		t.takeBack(c, 0)
	}
}

func (t *Table) takeBack(c *Cache, keep int) {
	t.Mutex.Lock()
	defer t.Mutex.Unlock()
	old := c.free[:len(c.free)-keep]
	for _, index := range old {
		n := int(index / chunkLen)
		info := t.infoOf(n)
		info.free[index%chunkLen/64] |= 1 << (index % 64)
		t.markFree(n)
		if info.count++; info.count == chunkLen && n != 0 {
			t.giveBack(n)
		}
	}
	c.free = append(c.free[:0], c.free[len(old):]...)
}

// giveBack leaves a chunk with no entry in use to Go's collector.
func (t *Table) giveBack(n int) {
	info, place := t.infoOf(n), &(*t.chunks.Load())[n]
	entries := place.Swap(&noChunk)
	for i := range entries {
		info.floor = max(info.floor, uint32(entries[i].state.Load()>>32))
	}
}

// Close gives back all of the table's memory. Every handle then reads as released.
func (t *Table) Close() {
	t.Mutex.Lock()
	defer t.Mutex.Unlock()
	for n := range t.parts {
		(*t.chunks.Load())[n].Store(&noChunk)
	}
	t.stock = stock{}
}
