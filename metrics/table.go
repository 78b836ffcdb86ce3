package metrics

import "github.com/rcheap/rcheap/heap"

type kind string

const (
	counter   kind = "counter"
	gauge     kind = "gauge"
	histogram kind = "histogram"
)

// A family is one metric name with all its series. A histogram has durations;
// the other kinds have samples, which gives the same series for every snapshot.
type family struct {
	name      string
	kind      kind
	help      string
	labels    []string
	samples   func(*heap.Stats) []sample
	durations func(*heap.Stats) *heap.Histogram
}

type sample struct {
	value  float64
	labels []string // values, in the order of the family's labels
}

// table lists everything that the collector exports. The table in
// docs/metrics.md is made from it: go test ./metrics -run Docs -update
var table = []family{
	// What callers feel.
	{
		name: "rcheap_delay_seconds", kind: histogram,
		help:      "Time that a call spent freeing, collecting or waiting. Calls that did none of these are not counted.",
		durations: func(s *heap.Stats) *heap.Histogram { return &s.Delays },
	},
	{
		name: "rcheap_refused_allocations_total", kind: counter,
		help:    "Allocations refused with ErrLimit.",
		samples: func(s *heap.Stats) []sample { return one(s.Refusals) },
	},

	// Stops.
	{
		name: "rcheap_pause_seconds", kind: histogram,
		help:      "Length of each stop of the mutators, not counting the time to stop them.",
		durations: func(s *heap.Stats) *heap.Histogram { return &s.PauseTimes },
	},
	{
		name: "rcheap_time_to_stop_seconds", kind: histogram,
		help:      "How long the collector waited to begin each stop.",
		durations: func(s *heap.Stats) *heap.Histogram { return &s.TimesToStop },
	},
	{
		name: "rcheap_pause_max_seconds", kind: gauge,
		help:    "Longest stop since the heap was made.",
		samples: func(s *heap.Stats) []sample { return one(s.MaxPause.Seconds()) },
	},

	// Collections.
	{
		name: "rcheap_collections_total", kind: counter, labels: []string{"kind", "trigger"},
		help: "Finished collections, by kind and by what started them.",
		samples: func(s *heap.Stats) []sample {
			return append(triggers("minor", s.Minor), triggers("major", s.Major)...)
		},
	},
	{
		name: "rcheap_collector_cpu_seconds_total", kind: counter, labels: []string{"kind"},
		help: "Time spent collecting, on the program's goroutines and on the heap's own.",
		samples: func(s *heap.Stats) []sample {
			return []sample{
				{s.Minor.Time.Seconds(), []string{"minor"}},
				{s.Major.Time.Seconds(), []string{"major"}},
			}
		},
	},
	{
		name: "rcheap_traced_objects_total", kind: counter,
		help:    "Objects that the collector visited.",
		samples: func(s *heap.Stats) []sample { return one(s.Traced) },
	},
	{
		name: "rcheap_promoted_objects_total", kind: counter,
		help:    "Objects that major collections found alive.",
		samples: func(s *heap.Stats) []sample { return one(s.Promoted) },
	},

	// Candidates.
	{
		name: "rcheap_roots_buffered", kind: gauge,
		help:    "Candidates that wait for the next collection.",
		samples: func(s *heap.Stats) []sample { return one(s.RootsBuffered) },
	},
	{
		name: "rcheap_roots_deferred", kind: gauge,
		help:    "Candidates that wait for a major collection.",
		samples: func(s *heap.Stats) []sample { return one(s.RootsDeferred) },
	},
	{
		name: "rcheap_roots_processed_total", kind: counter,
		help:    "Candidates that collections examined.",
		samples: func(s *heap.Stats) []sample { return one(s.RootsProcessed) },
	},
	{
		name: "rcheap_roots_dead_total", kind: counter,
		help:    "Examined candidates that were garbage.",
		samples: func(s *heap.Stats) []sample { return one(s.RootsDead) },
	},
	{
		name: "rcheap_threshold_roots", kind: gauge,
		help:    "Number of candidates that starts a collection.",
		samples: func(s *heap.Stats) []sample { return one(s.Threshold) },
	},
	{
		name: "rcheap_threshold_adaptive", kind: gauge,
		help:    "1 if the heap chooses its threshold, 0 if it is fixed.",
		samples: func(s *heap.Stats) []sample { return one(bit(s.Adaptive)) },
	},

	// Memory.
	{
		name: "rcheap_allocated_bytes_total", kind: counter,
		help:    "Bytes allocated, in whole cells with their headers.",
		samples: func(s *heap.Stats) []sample { return one(s.AllocatedBytes) },
	},
	{
		name: "rcheap_allocated_objects_total", kind: counter,
		help:    "Objects allocated.",
		samples: func(s *heap.Stats) []sample { return one(s.Allocated) },
	},
	{
		name: "rcheap_reclaimed_bytes_total", kind: counter, labels: []string{"by"},
		help: "Bytes freed at the end of a scope, by counting and by the cycle collector.",
		samples: func(s *heap.Stats) []sample {
			return causes(s.BytesFreedByScope, s.BytesFreedByCount, s.BytesFreedByCollector)
		},
	},
	{
		name: "rcheap_reclaimed_objects_total", kind: counter, labels: []string{"by"},
		help: "Objects freed at the end of a scope, by counting and by the cycle collector.",
		samples: func(s *heap.Stats) []sample {
			return causes(s.FreedByScope, s.FreedByCount, s.FreedByCollector)
		},
	},
	{
		name: "rcheap_live_bytes", kind: gauge,
		help:    "Bytes allocated and not yet freed, uncollected garbage included.",
		samples: func(s *heap.Stats) []sample { return one(s.LiveBytes) },
	},
	{
		name: "rcheap_live_objects", kind: gauge,
		help:    "Objects allocated and not yet freed, uncollected garbage included.",
		samples: func(s *heap.Stats) []sample { return one(s.LiveObjects) },
	},
	{
		name: "rcheap_static_objects", kind: gauge,
		help:    "Live objects that are static and stay until Close.",
		samples: func(s *heap.Stats) []sample { return one(s.StaticObjects) },
	},
	{
		name: "rcheap_mapped_bytes", kind: gauge,
		help:    "Memory taken from the operating system and not given back.",
		samples: func(s *heap.Stats) []sample { return one(s.MappedBytes) },
	},
	{
		name: "rcheap_used_bytes", kind: gauge,
		help:    "Bytes that count against the limit, dead objects whose memory a Weak still holds included.",
		samples: func(s *heap.Stats) []sample { return one(s.UsedBytes) },
	},
	{
		name: "rcheap_limit_bytes", kind: gauge,
		help:    "Config.Limit, the most that used bytes may reach; 0 if there is no limit.",
		samples: func(s *heap.Stats) []sample { return one(s.LimitBytes) },
	},

	// References.
	{
		name: "rcheap_published_objects_total", kind: counter,
		help:    "Objects that became shared and were given counts.",
		samples: func(s *heap.Stats) []sample { return one(s.Published) },
	},
	{
		name: "rcheap_count_operations_total", kind: counter,
		help:    "Increments and decrements applied to strong counts.",
		samples: func(s *heap.Stats) []sample { return one(s.CountOps) },
	},
	{
		name: "rcheap_upgrades_total", kind: counter, labels: []string{"result"},
		help: "Weak upgrades that gave an object, and that found it gone.",
		samples: func(s *heap.Stats) []sample {
			return []sample{
				{float64(s.Upgrades), []string{"ok"}},
				{float64(s.FailedUpgrades), []string{"failed"}},
			}
		},
	},
	{
		name: "rcheap_waiting_decrements", kind: gauge,
		help:    "Dropped references whose decrement is not yet applied.",
		samples: func(s *heap.Stats) []sample { return one(s.WaitingDecrements) },
	},
	{
		name: "rcheap_held_refs", kind: gauge,
		help:    "Refs not yet released.",
		samples: func(s *heap.Stats) []sample { return one(s.HeldRefs) },
	},
	{
		name: "rcheap_held_weaks", kind: gauge,
		help:    "Weaks not yet released.",
		samples: func(s *heap.Stats) []sample { return one(s.HeldWeaks) },
	},

	// Scopes.
	{
		name: "rcheap_open_scopes", kind: gauge,
		help:    "Outermost scopes that are open.",
		samples: func(s *heap.Stats) []sample { return one(s.OpenScopes) },
	},
	{
		name: "rcheap_oldest_scope_delay_seconds", kind: gauge,
		help:    "How long a scope that is open now has held reclaiming up; 0 if nothing waits.",
		samples: func(s *heap.Stats) []sample { return one(s.OldestScopeDelay.Seconds()) },
	},
	{
		name: "rcheap_closed", kind: gauge,
		help:    "1 once Close has been called.",
		samples: func(s *heap.Stats) []sample { return one(bit(s.Closed)) },
	},
}

func one[N int | uint64 | float64](value N) []sample {
	return []sample{{value: float64(value)}}
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func causes(scope, count, cycle uint64) []sample {
	return []sample{
		{float64(scope), []string{"scope"}},
		{float64(count), []string{"count"}},
		{float64(cycle), []string{"cycle"}},
	}
}

func triggers(kind string, c heap.CollectionStats) []sample {
	return []sample{
		{float64(c.ByRoots), []string{kind, "roots"}},
		{float64(c.ByBytes), []string{kind, "bytes"}},
		{float64(c.ByLimit), []string{kind, "limit"}},
		{float64(c.ByIdle), []string{kind, "idle"}},
		{float64(c.ByCall), []string{kind, "call"}},
	}
}
