package bench

import (
	"fmt"
	"slices"
)

// The project's targets. plan.go schedules the runs that they read.

const (
	leastProgramSpeed     = 0.7
	greatestProgramMemory = 1.05
)

var (
	// firstPrograms have a mean of their own, beside that of all programs.
	firstPrograms = []string{"splay", "lru", "dom", "bfs", "edits"}
	// withoutDeadCycles should hardly need the collector.
	withoutDeadCycles = []string{"splay", "dom", "bfs"}
	// scaling also run on one goroutine.
	scaling = []string{"rings", "splay", "dom", "edits"}
)

func (v view) rows() (rows []row) {
	var all, first []workload
	for _, w := range v.chosen() {
		own := slices.Concat(v.ownRows(w), v.sharedRows(w))
		rows = append(rows, under(w.name, w.name, own)...)
		if w.kind == program {
			all = append(all, w)
		}
		if slices.Contains(firstPrograms, w.name) {
			first = append(first, w)
		}
	}
	// A mean of some of the programs would say nothing about its target.
	if len(first) == len(firstPrograms) {
		rows = append(rows, under("five", "first five programs", v.groupRows(first))...)
	}
	if len(all) == len(programWorkloads()) {
		rows = append(rows, under(programsGroup, "all programs", v.groupRows(all))...)
	}
	return rows
}

func under(id, title string, rows []row) []row {
	for i, r := range rows {
		rows[i].id, rows[i].measure = id+"-"+r.id, title+": "+r.measure
	}
	return rows
}

func (v view) speed(w workload, against Engine) figure {
	return runTime.ratio(v.get(w, full, against), v.get(w, full, Rcheap))
}

func (v view) memory(w workload, f form) figure {
	return peakMemory.ratio(v.get(w, f, Rcheap), v.get(w, f, Go))
}

// ownRows returns the targets that w does not share with other kinds of workload.
func (v view) ownRows(w workload) []row {
	ours, gos := v.get(w, full, Rcheap), v.get(w, full, Go)
	speed := func(bound float64) row { return row{"speed", "speed against Go", v.speed(w, Go), atLeast, bound} }
	memory := func(bound float64) row {
		return row{"memory", "peak memory against Go", v.memory(w, full), atMost, bound}
	}
	slowness := func(bound float64) row {
		return row{"time", "time against Go", runTime.ratio(ours, gos), atMost, bound}
	}
	if w.kind == program {
		return []row{
			speed(leastProgramSpeed), memory(greatestProgramMemory),
			{"third-memory", "peak memory against Go at a third of the size", v.memory(w, third), atMost, greatestProgramMemory},
		}
	}
	switch w.name {
	case "trees":
		return []row{speed(5)}
	case "rings":
		return []row{speed(1.6)}
	case "resident":
		small := v.get(w, tenth, Rcheap)
		return []row{
			speed(1.8), memory(0.55),
			{"limited", "speed against Go in equal memory", v.speed(w, GoLimited), atLeast, 6},
			{"stop", "p99 stop against a tenth of the size", stops.p99().ratio(ours, small), atMost, 2},
			{"time-growth", "time against a tenth of the size", runTime.ratio(ours, small), atMost, 15},
			{"memory-growth", "peak memory against a tenth of the size", peakMemory.ratio(ours, small), atMost, 11},
		}
	case "hub":
		return []row{speed(1), memory(1)}
	case "service":
		tail := requests.p9999()
		return []row{
			{"latency-default", "p99.99 request against Go", tail.ratio(ours, gos), below, 1},
			{"latency", "p99.99 request against Go in equal memory", tail.ratio(ours, v.get(w, full, GoLimited)), atMost, 1.0 / 30},
			{"collector", "CPU spent collecting", collectorShare.in(percents, ours), atMost, 10},
			{"major", "CPU spent on major collections", majorShare.in(percents, ours), atMost, 5},
		}
	case "walk":
		return []row{slowness(1.4)}
	case "social":
		perOperation := unit{size: float64(v.spec(w, full).Ops)}
		return []row{
			slowness(1.3), memory(1.6),
			{"traced", "objects traced for each operation", tracedObjects.in(perOperation, ours), atMost, 1},
		}
	case "calls":
		return slices.Concat(v.callRows(w, tenth, "small"), v.callRows(w, full, "large"))
	case "crowd":
		return v.crowdRows(w)
	}
	return nil
}

// sharedRows returns the targets that are the same for several workloads.
func (v view) sharedRows(w workload) (rows []row) {
	ours, one := v.get(w, full, Rcheap), v.get(w, alone, Rcheap)
	if slices.Contains(withoutDeadCycles, w.name) {
		rows = append(rows,
			row{"traced", "objects visited for each live one", tracedPerLive.in(ones, ours), atMost, 2},
			row{"traced-longer", "objects visited for each live one, in 3 times the operations",
				tracedPerLive.in(ones, v.get(w, longer, Rcheap)), atMost, 2},
			row{"collector", "CPU spent collecting, building included", runCollectorShare.in(percents, ours), atMost, 5})
	}
	if w.name == "splay" {
		rows = append(rows, row{"counts", "count operations", countOperations.in(millions, ours), atMost, 146.0 / 3})
	}
	if slices.Contains(scaling, w.name) {
		rows = append(rows, row{"workers", "speed of two goroutines against one", runTime.ratio(one, ours), atLeast, 1.8})
	}
	if slices.Contains(peerWorkloads, w.name) {
		rows = append(rows, row{"nim", "speed of one goroutine against Nim ORC", processTime.ratio(v.get(w, alone, Nim), one), above, 1})
	}
	if w.name == "crowd" {
		ours = v.get(w, crowded, Rcheap)
	}
	return append(rows, row{"serial", "CPU spent holding anything heap-wide", serialShare.in(percents, ours), atMost, 5})
}

func (v view) callRows(w workload, f form, id string) (rows []row) {
	m, among := v.get(w, f, Rcheap), " among "+inMillions.format(float64(v.spec(w, f).Size))+" objects"
	add := func(who string, calls distribution) {
		rows = append(rows,
			row{id + "-" + who + "-longest", "longest call of a " + who + among, calls.longest().in(milliseconds, m), below, 10},
			row{id + "-" + who + "-tail", "p99.99 call of a " + who + among, calls.p9999().in(milliseconds, m), below, 0.5})
	}
	add("builder", builderCalls)
	add("bystander", bystanderCalls)
	return rows
}

func (v view) crowdRows(w workload) []row {
	few, many := v.get(w, full, Rcheap), v.get(w, crowded, Rcheap)
	extra := figure{
		value:  (peakMemory.of(many) - peakMemory.of(few)) / float64(crowded.workers-full.workers) / 1024,
		unit:   "KiB",
		detail: peakMemory.ratio(many, few).detail,
	}
	title := fmt.Sprintf("throughput of %d goroutines against %d", crowded.workers, full.workers)
	return []row{
		{"throughput", title, operationTime.ratio(few, many), atLeast, 0.7},
		{"memory", "extra memory for each goroutine", extra, atMost, 64},
	}
}

// groupRows returns the targets over several programs.
func (v view) groupRows(group []workload) []row {
	each := func(ratio func(workload) figure) (ratios []figure) {
		for _, w := range group {
			f := ratio(w)
			f.detail = w.name
			ratios = append(ratios, f)
		}
		return ratios
	}
	speeds := each(func(w workload) figure { return v.speed(w, Go) })
	limited := each(func(w workload) figure { return v.speed(w, GoLimited) })
	peaks := each(func(w workload) figure { return v.memory(w, full) })
	thirds := each(func(w workload) figure { return v.memory(w, third) })
	return []row{
		{"speed", "mean speed against Go", geometricMean(speeds), atLeast, 1},
		{"least-speed", "least speed against Go", least(speeds), atLeast, leastProgramSpeed},
		{"memory", "mean peak memory against Go", geometricMean(peaks), atMost, 0.7},
		{"greatest-memory", "greatest peak memory against Go", greatest(peaks), atMost, greatestProgramMemory},
		{"third-memory", "mean peak memory at a third of the size", geometricMean(thirds), atMost, 0.7},
		{"greatest-third-memory", "greatest peak memory at a third of the size", greatest(thirds), atMost, greatestProgramMemory},
		{"limited", "mean speed against Go in equal memory", geometricMean(limited), atLeast, 1.4},
	}
}

func scopeTargets(s Scope) []Target {
	if s.Bytes == 0 {
		return nil
	}
	end := row{"scope-end", "scope: ending one that made " + inBytes.format(float64(s.Bytes)) + " of garbage",
		figure{1000 * s.EndSeconds, milliseconds.name, ""}, below, 2}
	count := float64(s.CountOps)
	counts := row{"scope-counts", "scope: count operations on objects that stay in it", figure{count, "", ""}, atMost, 0}
	return []Target{end.target(1000*s.MinEndSeconds, 1000*s.MaxEndSeconds), counts.target(count, count)}
}
