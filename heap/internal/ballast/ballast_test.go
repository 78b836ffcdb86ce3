package ballast

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

const mib = 1 << 20

func TestBallastMakesUpWhatGosOwnHeapLacks(t *testing.T) {
	for name, c := range map[string]struct {
		collector
		want uint64
	}{
		"empty heap":  {collector{100, math.MaxInt64, 0}, 32 * mib},
		"small heap":  {collector{100, math.MaxInt64, 8 * mib}, 24 * mib},
		"large heap":  {collector{100, math.MaxInt64, 100 * mib}, 0},
		"raised GOGC": {collector{400, math.MaxInt64, 0}, 8 * mib},
		"low GOGC":    {collector{50, math.MaxInt64, 0}, 0},
		"GOGC off":    {collector{-1, math.MaxInt64, 0}, 0},
		"GOMEMLIMIT":  {collector{100, 64 * mib, 0}, 4 * mib},
	} {
		var b ballast
		b.fit(512*mib, c.collector)
		assert.Equal(t, c.want, b.bytes(), name)
	}
}

func TestBallastDoesNotTakeItselfForTheProgramsData(t *testing.T) {
	var b ballast
	step := func(outside, live uint64) uint64 {
		b.fit(outside*mib, collector{100, math.MaxInt64, live * mib})
		return b.bytes() / mib
	}
	assert.EqualValues(t, 24, step(512, 8))
	assert.EqualValues(t, 24, step(512, 8), "before Go has collected")
	assert.EqualValues(t, 24, step(512, 32), "after it has")
	assert.EqualValues(t, 8, step(256, 32))
	assert.EqualValues(t, 8, step(256, 32), "while Go still counts what was let go")
	assert.EqualValues(t, 8, step(256, 16))
	assert.EqualValues(t, 8, step(256, 14), "one piece is not worth adding")
}

func TestBallastYieldsOnlyToWhatStaysLive(t *testing.T) {
	var b ballast
	b.fit(512*mib, collector{100, math.MaxInt64, 0})
	for i := range uint64(remembered) {
		assert.EqualValues(t, 32*mib, b.bytes())
		b.fit(512*mib, collector{100, math.MaxInt64, 100*mib + i})
	}
	assert.Zero(t, b.bytes())
}

func TestBallastPutsOffGosNextCollectionAndGoesBack(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	room := func() uint64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.NextGC - stats.HeapAlloc
	}
	var share Share
	assert.Less(t, room(), uint64(8*mib))
	share.Set(1024 * mib)
	assert.InDelta(t, 64*mib, room(), 4*mib)
	share.Set(0)
	assert.Less(t, room(), uint64(8*mib))
}

func weight() uint64 {
	process.Lock()
	defer process.Unlock()
	return process.bytes()
}

func TestAllSharesTogetherHeedALimitThatIsSetLater(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	var shares [4]Share
	for i := range shares {
		shares[i].Set(512 * mib)
		defer shares[i].Set(0)
	}
	assert.Greater(t, weight(), uint64(64*mib))

	debug.SetMemoryLimit(256 * mib)
	assert.Eventually(t, func() bool { runtime.GC(); return weight() == 16*mib }, time.Minute, time.Millisecond)
}
