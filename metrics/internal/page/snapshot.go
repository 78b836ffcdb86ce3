package page

import (
	"time"

	"github.com/rcheap/rcheap/heap"
)

// snapshot is what the page's script needs from heap.Stats. Times are seconds
// and sizes are bytes.
type snapshot struct {
	Name           string  `json:"name"`
	AllowChanges   bool    `json:"allow_changes"`
	AllowSnapshots bool    `json:"allow_snapshots"`
	Closed         bool    `json:"closed"`
	Started        int64   `json:"started"` // differs once the process has restarted
	Time           float64 `json:"time"`    // since Started, on the monotonic clock

	Delays   []bucket `json:"delays"`
	MaxDelay float64  `json:"max_delay"`
	Refusals uint64   `json:"refusals"`

	Pauses        []bucket `json:"pauses"`
	MaxPause      float64  `json:"max_pause"`
	Collections   uint64   `json:"collections"`
	CollectorTime float64  `json:"collector_time"`

	Roots     uint64 `json:"roots"`
	Deferred  uint64 `json:"deferred"`
	Examined  uint64 `json:"examined"`
	Dead      uint64 `json:"dead"`
	Threshold int    `json:"threshold"`
	Adaptive  bool   `json:"adaptive"`

	Allocated uint64 `json:"allocated"`
	ByScope   uint64 `json:"by_scope"`
	ByCount   uint64 `json:"by_count"`
	ByCycle   uint64 `json:"by_cycle"`

	Objects uint64 `json:"objects"`
	Live    uint64 `json:"live"`
	Used    uint64 `json:"used"`
	Mapped  uint64 `json:"mapped"`
	Limit   uint64 `json:"limit"`

	OpenScopes int     `json:"open_scopes"`
	ScopeDelay float64 `json:"scope_delay"`
	Waiting    uint64  `json:"waiting"`
	HeldRefs   uint64  `json:"held_refs"`
	HeldWeaks  uint64  `json:"held_weaks"`
}

// bucket counts the durations no longer than Bound and longer than the bound below.
type bucket struct {
	Bound float64 `json:"bound"`
	Count uint64  `json:"count"`
}

func (p *page) snapshot() snapshot {
	s := p.heap.Stats()
	return snapshot{
		Name:           p.name,
		AllowChanges:   p.config.AllowChanges,
		AllowSnapshots: p.config.AllowSnapshots,
		Closed:         s.Closed,
		Started:        p.started.UnixMicro(),
		Time:           time.Since(p.started).Seconds(),

		Delays:   buckets(&s.Delays),
		MaxDelay: s.MaxDelay.Seconds(),
		Refusals: s.Refusals,

		Pauses:        buckets(&s.PauseTimes),
		MaxPause:      s.MaxPause.Seconds(),
		Collections:   s.Collections,
		CollectorTime: (s.Minor.Time + s.Major.Time).Seconds(),

		Roots:     s.RootsBuffered,
		Deferred:  s.RootsDeferred,
		Examined:  s.RootsProcessed,
		Dead:      s.RootsDead,
		Threshold: s.Threshold,
		Adaptive:  s.Adaptive,

		Allocated: s.AllocatedBytes,
		ByScope:   s.BytesFreedByScope,
		ByCount:   s.BytesFreedByCount,
		ByCycle:   s.BytesFreedByCollector,

		Objects: s.LiveObjects,
		Live:    s.LiveBytes,
		Used:    s.UsedBytes,
		Mapped:  s.MappedBytes,
		Limit:   s.LimitBytes,

		OpenScopes: s.OpenScopes,
		ScopeDelay: s.OldestScopeDelay.Seconds(),
		Waiting:    s.WaitingDecrements,
		HeldRefs:   s.HeldRefs,
		HeldWeaks:  s.HeldWeaks,
	}
}

// buckets returns the buckets of h that are not empty, in rising order. There
// are four to a doubling, which fall on the histogram's own bounds.
func buckets(h *heap.Histogram) []bucket {
	list := []bucket{}
	var below uint64
	for base := 32 * time.Nanosecond; below < h.Count(); base *= 2 {
		for bound := base; bound < 2*base; bound += base / 4 {
			if n := h.AtMost(bound); n > below {
				list = append(list, bucket{Bound: bound.Seconds(), Count: n - below})
				below = n
			}
		}
	}
	return list
}
