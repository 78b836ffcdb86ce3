package metrics

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics/internal/heaptest"
)

// scrape returns every value by a key such as "reclaimed_bytes_total cycle":
// the name without its prefix, then the label values other than the heap's. It
// requires each histogram to be cumulative and to agree with its count.
func scrape(t *testing.T, c prometheus.Collector) map[string]float64 {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	require.NoError(t, registry.Register(c))
	families, err := registry.Gather()
	require.NoError(t, err)

	values := map[string]float64{}
	for _, f := range families {
		for _, m := range f.GetMetric() {
			key, prefixed := strings.CutPrefix(f.GetName(), "rcheap_")
			require.True(t, prefixed, key)
			for _, label := range m.GetLabel() {
				if label.GetName() != "heap" {
					key += " " + label.GetValue()
				}
			}
			h := m.GetHistogram()
			if h == nil {
				values[key] = m.GetCounter().GetValue() + m.GetGauge().GetValue()
				continue
			}
			var below uint64
			for _, b := range h.GetBucket() {
				require.GreaterOrEqual(t, b.GetCumulativeCount(), below, key)
				below = b.GetCumulativeCount()
				values[fmt.Sprint(key, "_bucket ", b.GetUpperBound())] = float64(below)
			}
			require.Equal(t, h.GetSampleCount(), below, "%s: the last bucket is seconds long, and holds all", key)
			values[key+"_count"], values[key+"_sum"] = float64(below), h.GetSampleSum()
		}
	}
	return values
}

func TestEachSeriesShowsItsOwnStatistic(t *testing.T) {
	stats := heap.Stats{
		Allocated: 1, FreedByScope: 2, FreedByCount: 3, FreedByCollector: 4,
		AllocatedBytes: 5, BytesFreedByScope: 6, BytesFreedByCount: 7, BytesFreedByCollector: 8,
		LiveObjects: 9, LiveBytes: 10, StaticObjects: 11, MappedBytes: 12, LimitBytes: 13,
		Published: 14, CountOps: 15, Traced: 16, Promoted: 17,
		Minor:         heap.CollectionStats{ByRoots: 18, ByBytes: 19, ByLimit: 20, ByIdle: 21, ByCall: 22, Time: 23 * time.Second},
		Major:         heap.CollectionStats{ByRoots: 24, ByBytes: 25, ByLimit: 26, ByIdle: 27, ByCall: 28, Time: 29 * time.Second},
		RootsBuffered: 30, RootsDeferred: 31, RootsProcessed: 32, RootsDead: 33, Threshold: 34, Adaptive: true,
		MaxPause: 35 * time.Second, Upgrades: 36, FailedUpgrades: 37, WaitingDecrements: 38,
		OpenScopes: 39, OldestScopeDelay: 40 * time.Second, HeldRefs: 41, HeldWeaks: 42,
		UsedBytes: 43, Refusals: 44,
	}
	snapshots := 0
	got := scrape(t, newCollector(func() heap.Stats { snapshots++; return stats }, "main"))
	assert.Equal(t, 1, snapshots, "a scrape is one snapshot")

	maps.DeleteFunc(got, func(_ string, value float64) bool { return value == 0 })
	assert.Equal(t, map[string]float64{
		"allocated_objects_total": 1, "reclaimed_objects_total scope": 2, "reclaimed_objects_total count": 3,
		"reclaimed_objects_total cycle": 4, "allocated_bytes_total": 5, "reclaimed_bytes_total scope": 6,
		"reclaimed_bytes_total count": 7, "reclaimed_bytes_total cycle": 8,
		"live_objects": 9, "live_bytes": 10, "static_objects": 11, "mapped_bytes": 12, "limit_bytes": 13,
		"published_objects_total": 14, "count_operations_total": 15, "traced_objects_total": 16, "promoted_objects_total": 17,
		"collections_total minor roots": 18, "collections_total minor bytes": 19, "collections_total minor limit": 20,
		"collections_total minor idle": 21, "collections_total minor call": 22, "collector_cpu_seconds_total minor": 23,
		"collections_total major roots": 24, "collections_total major bytes": 25, "collections_total major limit": 26,
		"collections_total major idle": 27, "collections_total major call": 28, "collector_cpu_seconds_total major": 29,
		"roots_buffered": 30, "roots_deferred": 31, "roots_processed_total": 32, "roots_dead_total": 33,
		"threshold_roots": 34, "threshold_adaptive": 1, "pause_max_seconds": 35,
		"upgrades_total ok": 36, "upgrades_total failed": 37, "waiting_decrements": 38,
		"open_scopes": 39, "oldest_scope_delay_seconds": 40, "held_refs": 41, "held_weaks": 42,
		"used_bytes": 43, "refused_allocations_total": 44,
	}, got)
}

func TestSeriesArePresentAtZeroAndFollowTheHeap(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, StopThroughout: true})
	c := NewCollector(h, "main")
	empty := scrape(t, c)
	assert.Zero(t, empty["live_objects"])

	require.NoError(t, heaptest.DropCycles(h, 10))
	waiting := scrape(t, c)
	assert.EqualValues(t, 20, waiting["live_objects"])
	assert.EqualValues(t, 10, waiting["roots_buffered"])

	h.Collect()
	done, stats := scrape(t, c), h.Stats()
	assert.EqualValues(t, 20, done["reclaimed_objects_total cycle"])
	assert.Equal(t, waiting["live_bytes"], done["reclaimed_bytes_total cycle"])
	assert.Zero(t, done["roots_buffered"])
	assert.Positive(t, done["pause_seconds_count"])
	assert.EqualValues(t, stats.Pauses, done["pause_seconds_count"])
	assert.Equal(t, stats.PauseTimes.Sum().Seconds(), done["pause_seconds_sum"])
	assert.Equal(t, stats.TimesToStop.Sum().Seconds(), done["time_to_stop_seconds_sum"])
	assert.EqualValues(t, stats.Delays.Count(), done["delay_seconds_count"])
	assert.Equal(t, stats.Delays.Sum().Seconds(), done["delay_seconds_sum"])
	assert.Equal(t, slices.Sorted(maps.Keys(empty)), slices.Sorted(maps.Keys(done)))
}

func TestScrapeNeverStopsTheHeapOrWaitsForAScope(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual})
	require.NoError(t, h.Do(func(*heap.Scope) error {
		assert.EqualValues(t, 1, scrape(t, NewCollector(h, "main"))["open_scopes"])
		return nil
	}))
	assert.Zero(t, h.Stats().Pauses)
}

func TestScrapeWorksAfterClose(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	c := NewCollector(h, "main")
	require.NoError(t, heaptest.DropCycles(h, 10))
	require.NoError(t, h.Close())

	values := scrape(t, c)
	assert.EqualValues(t, 1, values["closed"])
	assert.EqualValues(t, 20, values["allocated_objects_total"])
	assert.Zero(t, values["live_bytes"])
	assert.Zero(t, values["mapped_bytes"])
}

func TestHeapsWithDifferentNamesShareARegistry(t *testing.T) {
	a, b := heaptest.New(t, heap.Config{}), heaptest.New(t, heap.Config{})
	heaptest.Hold[heaptest.Node](t, b)
	registry := prometheus.NewPedanticRegistry()
	require.NoError(t, registry.Register(NewCollector(a, "a")))
	require.NoError(t, registry.Register(NewCollector(b, `"b"`)))
	assert.ErrorAs(t, registry.Register(NewCollector(b, "a")), new(prometheus.AlreadyRegisteredError))
	assert.Error(t, registry.Register(NewCollector(b, "\xff")))

	assert.NoError(t, testutil.GatherAndCompare(registry, strings.NewReader(`
# HELP rcheap_held_refs Refs not yet released.
# TYPE rcheap_held_refs gauge
rcheap_held_refs{heap="a"} 0
rcheap_held_refs{heap="\"b\""} 1
`), "rcheap_held_refs"))
}

func TestMetricsPassPromlint(t *testing.T) {
	problems, err := testutil.CollectAndLint(NewCollector(heaptest.New(t, heap.Config{}), "main"))
	require.NoError(t, err)
	assert.Empty(t, problems)
}

func TestBucketsAndCountersNeverGoDownDuringHeavyCollection(t *testing.T) {
	h := heaptest.New(t, heap.Config{Threshold: 16})
	var (
		done    atomic.Bool
		workers sync.WaitGroup
	)
	defer workers.Wait()
	defer done.Store(true)
	for worker := range 3 {
		workers.Go(func() {
			for !done.Load() && assert.NoError(t, heaptest.DropCycles(h, 50)) {
				if worker == 0 {
					h.Collect()
				}
			}
		})
	}

	c := NewCollector(h, "main")
	var before map[string]float64
	for scrapes := 0; scrapes < 200 || before["roots_processed_total"] < 10_000; scrapes++ {
		now := scrape(t, c)
		for key, value := range now {
			require.Less(t, value, float64(1<<62), "%s has wrapped", key)
			name, _, _ := strings.Cut(key, " ")
			if slices.Contains([]string{"_total", "_bucket", "_count", "_sum"}, name[max(0, strings.LastIndex(name, "_")):]) {
				require.GreaterOrEqual(t, value, before[key], key)
			}
		}
		before = now
	}
}
