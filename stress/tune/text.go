package tune

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
)

// WriteText prints the table and the recommendation for a person to read.
func (r *Result) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\n", r.title())
	fmt.Fprintln(table, "THRESHOLD\tREPEATS\tCOLLECTIONS\tMEAN GARBAGE\tPEAK GARBAGE\tTRACED/OP\tCPU/OP\tOPS/S\tP99 DELAY\tP99 PAUSE")
	for _, run := range r.all() {
		writeRun(table, run)
	}
	fmt.Fprintln(table)
	if curve := r.curve(); len(curve) > 1 {
		fmt.Fprintln(table, "What more memory buys (mean garbage, and CPU time for each operation):")
		for _, run := range curve {
			bar := strings.Repeat("#", int(math.Round(30*run.CPUSecondsPerOp/curve[0].CPUSecondsPerOp)))
			fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", run.setting().name(), formatBytes(run.MeanGarbageBytes), formatSeconds(run.CPUSecondsPerOp), bar)
		}
		fmt.Fprintln(table)
	} else if len(measured(r.all())) > 1 {
		fmt.Fprint(table, "No setting saved CPU time by holding more garbage.\n\n")
	}
	writeCycles(table, r.Cycles)
	writeRecommendation(table, r.Recommended, r.RecommendedGarbagePercent, r.Reason)
	return table.Flush()
}

func writeRun(w io.Writer, run Run) {
	costs := fmt.Sprintf("%.2f\t%s\t%s\t%s\t%s", run.TracedPerOp, formatSeconds(run.CPUSecondsPerOp),
		humanize.Comma(int64(run.OpsPerSecond)), formatQuantile(run.DelayP99Seconds), formatQuantile(run.PauseP99Seconds))
	var notes []string
	if run.TooShort {
		costs, notes = "-\t-\t-\t-\t-", append(notes, "too few collections")
	}
	if !run.MeetsLimits {
		notes = append(notes, "over a limit")
	}
	if notes != nil {
		costs += "  " + strings.Join(notes, ", ")
	}
	fmt.Fprintf(w, "%s\t%d\t%d\t%s\t%s\t%s\n", run.setting().name(), len(run.Throughputs), run.Collections,
		formatBytes(run.MeanGarbageBytes), formatBytes(run.PeakGarbageBytes), costs)
}

func (r *Result) title() string {
	return fmt.Sprintf("Workload %s: %s, %s with repeats of %s", r.Workload,
		english.Plural(r.Workers, "worker", ""), english.Plural(r.Repeats, "round", ""), formatSeconds(r.DurationSeconds))
}

func writeRecommendation(w io.Writer, threshold *int, percent int, reason string) {
	reason = strings.ReplaceAll(reason, ". ", ".\n")
	if threshold == nil {
		fmt.Fprintln(w, reason)
		return
	}
	config := fmt.Sprintf("Threshold: %d", *threshold)
	if percent != 0 {
		config += fmt.Sprintf(", GarbagePercent: %d", percent)
	}
	fmt.Fprintf(w, "Recommended: %s.\n%s\n\n    h, err := heap.New(heap.Config{%s})\n", setting{*threshold, percent}.name(), reason, config)
}

// WriteText prints the advice for a person to read.
func (a *Advice) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, h := range a.Heaps {
		fmt.Fprintln(&text, h.name())
		if h.Seconds > 0 {
			h.writeFigures(&text)
		}
		for _, note := range h.Notes {
			fmt.Fprintf(&text, "  %s\n", note)
		}
		fmt.Fprintf(&text, "  %s\n\n", strings.ReplaceAll(h.Reason, ". ", ".\n  "))
	}
	writeRecommendation(&text, a.Recommended, 0, a.Reason)
	_, err := io.WriteString(w, text.String())
	return err
}

func (a HeapAdvice) writeFigures(w io.Writer) {
	kind, delay, garbage := "fixed", "unknown", "at least"
	if a.Adaptive {
		kind = "adaptive"
	}
	if a.DelayP99Seconds != nil {
		delay = formatQuantile(*a.DelayP99Seconds)
	}
	if a.GarbageUnknown {
		garbage = "unknown, at most"
	}
	fmt.Fprintf(w, "  %s of data, threshold %d (%s), %s\n", time.Duration(a.Seconds*float64(time.Second)).Round(time.Second),
		a.Threshold, kind, english.Plural(int(a.Collections), "collection", ""))
	fmt.Fprintf(w, "  p99 delay %s, p99 pause %s, collector CPU %.2f cores, garbage %s %s\n",
		delay, formatQuantile(a.PauseP99Seconds), a.CollectorCPU, garbage, formatBytes(a.GarbageBytes))
}

func thresholdName(threshold int) string {
	if threshold == 0 {
		return "adaptive"
	}
	return strconv.Itoa(threshold)
}

// formatQuantile is for a quantile of durations, which is 0 if there were none.
func formatQuantile(s float64) string {
	if s == 0 {
		return "none"
	}
	return formatSeconds(s)
}

// formatSeconds keeps three significant digits.
func formatSeconds(s float64) string {
	if s == 0 {
		return "0"
	}
	s, _ = strconv.ParseFloat(strconv.FormatFloat(s, 'g', 3, 64), 64) // its own output always parses
	value, prefix := humanize.ComputeSI(s)
	return fmt.Sprintf("%v %ss", math.Round(value*100)/100, prefix)
}

func formatBytes[N uint64 | float64](n N) string { return humanize.IBytes(uint64(n)) }
