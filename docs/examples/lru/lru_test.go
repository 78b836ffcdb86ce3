package main

import (
	"hash/maphash"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// TestMain lets compare start the test binary in place of the program.
func TestMain(m *testing.M) {
	if slices.Contains(os.Args, "-only") {
		main()
		return
	}
	m.Run()
}

// checkedFiles knows which files are open, and fails the test on a second close.
type checkedFiles struct {
	countedFiles
	t     *testing.T
	names sync.Map
}

func (f *checkedFiles) open(name string) descriptor {
	fd := f.countedFiles.open(name)
	f.names.Store(fd, name)
	return fd
}

func (f *checkedFiles) close(fd descriptor) {
	_, open := f.names.LoadAndDelete(fd)
	assert.True(f.t, open || fd == 0, "file %d was closed twice", fd)
	f.countedFiles.close(fd)
}

func (f *checkedFiles) isOpen(fd descriptor, name string) bool {
	opened, _ := f.names.Load(fd)
	return opened == name
}

// forEachCache runs test on each version, and checks that it leaves nothing open.
func forEachCache(t *testing.T, capacity int, test func(*testing.T, cache, *checkedFiles)) {
	for _, name := range cacheNames {
		t.Run(name, func(t *testing.T) {
			h, err := heap.New(heap.Config{})
			require.NoError(t, err)
			files := &checkedFiles{t: t}
			c, err := newCache(name, h, files, capacity)
			require.NoError(t, err)
			test(t, c, files)
			c.close()
			h.Collect()
			assert.Equal(t, files.opened.Load(), files.closed.Load())
			assert.Zero(t, h.Stats().LiveObjects)
			assert.NoError(t, h.Verify())
			assert.NoError(t, h.Close())
		})
	}
}

func TestEvictionClosesColdFilesAndSparesAHotOne(t *testing.T) {
	const capacity, cold = 2 * shards, 5000
	forEachCache(t, capacity, func(t *testing.T, c cache, files *checkedFiles) {
		for i := range cold {
			require.NoError(t, c.use("hot", func(fd descriptor) { require.EqualValues(t, 1, fd) }))
			require.NoError(t, c.use(strconv.Itoa(i), func(descriptor) {}))
		}
		assert.EqualValues(t, cold+1, files.opened.Load())
		assert.EqualValues(t, cold+1-capacity, files.closed.Load())
	})
}

func TestAFileEvictedUnderItsReaderStaysOpen(t *testing.T) {
	forEachCache(t, shards, func(t *testing.T, c cache, files *checkedFiles) {
		require.NoError(t, c.use("slow", func(fd descriptor) {
			require.NoError(t, lookUp(c, 2, 5000, func(i int) int { return i }))
			require.NoError(t, c.use("slow", func(again descriptor) { assert.NotEqual(t, fd, again) }))
			assert.True(t, files.isOpen(fd, "slow"))
		}))
	})
}

func TestConcurrentReadersGetTheOpenFileOfTheirKey(t *testing.T) {
	forEachCache(t, 2*shards, func(t *testing.T, c cache, files *checkedFiles) {
		var readers sync.WaitGroup
		for reader := range 8 {
			readers.Go(func() {
				for i := range 3000 {
					key := strconv.Itoa(i * (reader + 1) % 300)
					assert.NoError(t, c.use(key, func(fd descriptor) { assert.True(t, files.isOpen(fd, key)) }))
				}
			})
		}
		readers.Wait()
	})
}

func TestComparisonHasARowForEachCache(t *testing.T) {
	var out strings.Builder
	require.NoError(t, compare(&out, load{entries: 4000, lookups: 20_000, workers: 2}))
	for _, name := range cacheNames {
		assert.Regexp(t, `(?m)^ *`+name+`( +\d+\.\d+){4} +(7|8)\d%$`, out.String())
	}
}

func TestBothCachesEvictTheLeastRecentlyUsedOfAShard(t *testing.T) {
	const room = 3
	forEachCache(t, room*shards, func(t *testing.T, c cache, files *checkedFiles) {
		var seed maphash.Seed
		switch c := c.(type) {
		case *goCache:
			seed = c.seed
		case *heapCache:
			seed = c.seed
		}
		var recent [shards][]string // the oldest first
		for dice, i := rand.New(rand.NewPCG(1, 2)), 0; i < 20_000; i++ {
			key, opened := strconv.Itoa(dice.IntN(5*shards)), files.opened.Load()
			require.NoError(t, c.use(key, func(descriptor) {}))
			list := &recent[maphash.String(seed, key)%shards]
			require.Equal(t, slices.Contains(*list, key), files.opened.Load() == opened, "lookup %d hits", i)
			*list = append(slices.DeleteFunc(*list, func(other string) bool { return other == key }), key)
			*list = (*list)[max(0, len(*list)-room):]
		}
	})
}
