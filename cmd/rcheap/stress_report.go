package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

// stressReport is the summary of a run. Its JSON keys are kept for good.
type stressReport struct {
	OK          bool   `json:"ok"`
	Error       string `json:"error,omitempty"`
	Interrupted bool   `json:"interrupted"`
	Seed        uint64 `json:"seed"`
	Workers     int    `json:"workers"`
	Mode        string `json:"mode"`

	Seconds      float64 `json:"seconds"`
	Ops          uint64  `json:"ops"`
	OpsPerSecond float64 `json:"ops_per_second"`
	Audits       uint64  `json:"audits"`
	Collections  uint64  `json:"collections"`

	Allocated uint64 `json:"allocated_objects"`
	Freed     uint64 `json:"freed_objects"`
	Leaked    uint64 `json:"leaked_objects"`
	FreedBy   struct {
		Scope     stressFreed `json:"scope"`
		Counting  stressFreed `json:"counting"`
		Collector stressFreed `json:"collector"`
	} `json:"freed_by"`

	Delays stressTimes `json:"delays"`
	Pauses stressTimes `json:"pauses"`

	Memory struct {
		Early stressMemory `json:"early"`
		Peak  stressMemory `json:"peak"`
		End   stressMemory `json:"end"`
	} `json:"memory"`

	Graph *stressGraph `json:"graph,omitempty"`
}

type stressTimes struct {
	Count   uint64  `json:"count"`
	Median  float64 `json:"median_seconds"`
	P99     float64 `json:"p99_seconds"`
	Longest float64 `json:"max_seconds"`
}

func newStressTimes(h *heap.Histogram, longest time.Duration) stressTimes {
	return stressTimes{h.Count(), h.Quantile(0.5).Seconds(), h.Quantile(0.99).Seconds(), longest.Seconds()}
}

func (t stressTimes) describe(what string) string {
	if t.Count == 0 {
		return "no " + what
	}
	return fmt.Sprintf("%s %s: median %v, 99th percentile %v, longest %v",
		stressCount(t.Count), what, stressTime(t.Median), stressTime(t.P99), stressTime(t.Longest))
}

type stressFreed struct {
	Objects uint64 `json:"objects"`
	Bytes   uint64 `json:"bytes"`
}

type stressMemory struct {
	Mapped   uint64 `json:"mapped_bytes"`
	Resident uint64 `json:"resident_bytes,omitempty"`
}

type stressGraph struct {
	Nodes            int `json:"nodes"`
	EdgeLines        int `json:"edges"`
	References       int `json:"references"`
	FreedByCounting  int `json:"freed_by_counting"`
	FreedByCollector int `json:"freed_by_collector"`
}

func newStressReport(f *stressFlags, result stress.Result, failed error, interrupted bool) *stressReport {
	stats := &result.Stats
	r := &stressReport{
		OK: failed == nil, Interrupted: interrupted,
		Seed: f.options.Seed, Workers: f.options.Workers, Mode: f.mode,
		Seconds: result.Elapsed.Seconds(), Ops: result.Ops, Audits: result.Audits, Collections: stats.Collections,
		Allocated: stats.Allocated, Freed: stats.Freed, Leaked: result.Leaked,
		Graph: (*stressGraph)(result.Census),
	}
	if failed != nil {
		r.Error = failed.Error()
	}
	if r.Seconds > 0 {
		r.OpsPerSecond = float64(r.Ops) / r.Seconds
	}
	r.FreedBy.Scope = stressFreed{stats.FreedByScope, stats.BytesFreedByScope}
	r.FreedBy.Counting = stressFreed{stats.FreedByCount, stats.BytesFreedByCount}
	r.FreedBy.Collector = stressFreed{stats.FreedByCollector, stats.BytesFreedByCollector}
	r.Delays, r.Pauses = newStressTimes(&stats.Delays, stats.MaxDelay), newStressTimes(&stats.PauseTimes, stats.MaxPause)
	r.Memory.Early, r.Memory.Peak, r.Memory.End = stressMemory(result.Early), stressMemory(result.Peak), stressMemory(result.End)
	return r
}

func (r *stressReport) writeJSON(w io.Writer) error { return writeJSON(w, r) }

func (r *stressReport) writeText(w io.Writer) error {
	var text strings.Builder
	printf := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	if g := r.Graph; g != nil {
		printf("\ngraph: %s nodes, %s edges", stressCount(g.Nodes), stressCount(g.EdgeLines))
		printf("with every handle dropped: %s nodes freed by counting, %s by the collector",
			stressCount(g.FreedByCounting), stressCount(g.FreedByCollector))
	}
	if r.Interrupted {
		printf("\ninterrupted; this is the run so far")
	}
	printf("\n%s operations in %.1f s: %s operations a second", stressCount(r.Ops), r.Seconds, stressCount(uint64(r.OpsPerSecond)))
	printf("%s", r.Delays.describe("delayed calls"))
	printf("%s", r.Pauses.describe("pauses"))
	printf("%s collections, %s audits by the oracle", stressCount(r.Collections), stressCount(r.Audits))

	const freedRow = "%-20s%16s%13s"
	freed := func(cause string, f stressFreed) {
		printf(freedRow, cause, stressCount(f.Objects), stressBytes(f.Bytes))
	}
	printf("\n"+freedRow, "freed", "objects", "bytes")
	freed("  by scope", r.FreedBy.Scope)
	freed("  by counting", r.FreedBy.Counting)
	freed("  by the collector", r.FreedBy.Collector)

	const memoryRow = "%-23s%13s%13s%13s"
	m := r.Memory
	printf("\n"+memoryRow, "memory", "early", "peak", "end")
	printf(memoryRow, "  heap, mapped", stressBytes(m.Early.Mapped), stressBytes(m.Peak.Mapped), stressBytes(m.End.Mapped))
	if m.Peak.Resident > 0 {
		printf(memoryRow, "  process, resident", stressBytes(m.Early.Resident), stressBytes(m.Peak.Resident), stressBytes(m.End.Resident))
	}

	if r.OK {
		printf("\nno leaks: %d allocated, %d freed", r.Allocated, r.Freed)
	} else {
		printf("\nFAILED with --seed %d: %d allocated, %d freed, %d leaked", r.Seed, r.Allocated, r.Freed, r.Leaked)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func stressCount[N int | uint64](n N) string { return humanize.Comma(int64(n)) }

func stressBytes(n uint64) string {
	size, unit := float64(n)/1024, 0
	for ; size >= 1024; size /= 1024 {
		unit++
	}
	return fmt.Sprintf("%.1f %ciB", size, "KMGTPE"[unit])
}

// stressTime rounds seconds to three digits.
func stressTime(seconds float64) time.Duration {
	d, step := time.Duration(seconds*float64(time.Second)), time.Nanosecond
	for d/step >= 1000 {
		step *= 10
	}
	return d.Round(step)
}
