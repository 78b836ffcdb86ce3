package tune

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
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
	fmt.Fprintln(table, "THRESHOLD\tOPS/S\tSPREAD\tP50 PAUSE\tP99 PAUSE\tMAX PAUSE\tPEAK GARBAGE\tCOLLECTOR CPU\tCOLLECTIONS")
	for _, run := range r.Runs {
		name, notes := thresholdName(run.Threshold), ""
		if run.Threshold == 0 {
			name += fmt.Sprintf(" (%d)", run.FinalThreshold)
		}
		if !run.MeetsLimits {
			notes += "  over a limit"
		}
		if run.TooShort {
			notes += "  too short to collect"
		}
		spread := (slices.Max(run.Throughputs) - slices.Min(run.Throughputs)) / 2 / run.OpsPerSecond
		fmt.Fprintf(table, "%s\t%s\t±%.0f%%\t%s\t%s\t%s\t%s\t%.2f cores\t%d%s\n",
			name, humanize.Comma(int64(run.OpsPerSecond)), 100*spread,
			formatSeconds(run.PauseP50Seconds), formatSeconds(run.PauseP99Seconds), formatSeconds(run.PauseMaxSeconds),
			formatBytes(run.PeakGarbageBytes), run.CollectorCPU, run.Collections, notes)
	}
	fmt.Fprintln(table)
	if r.AdaptiveShare > 0 {
		fmt.Fprintf(table, "The adaptive default reaches %.0f%% of the throughput of the fastest fixed threshold.\n\n", 100*r.AdaptiveShare)
	}
	writeRecommendation(table, r.Recommended, r.Reason)
	return table.Flush()
}

func (r *Result) title() string {
	return fmt.Sprintf("Workload %s: %s, %s of %s", r.Workload,
		english.Plural(r.Workers, "worker", ""), english.Plural(r.Repeats, "repeat", ""), formatSeconds(r.DurationSeconds))
}

func writeRecommendation(w io.Writer, threshold *int, reason string) {
	reason = strings.ReplaceAll(reason, ". ", ".\n")
	if threshold == nil {
		fmt.Fprintln(w, reason)
		return
	}
	fmt.Fprintf(w, "Recommended: %s.\n%s\n\n    h, err := heap.New(heap.Config{Threshold: %d})\n", thresholdName(*threshold), reason, *threshold)
}

// WriteCSV writes a header, and a row for each threshold. The columns have the
// names and units of the keys in JSON.
func (r *Result) WriteCSV(w io.Writer) error {
	rows := [][]string{{
		"threshold", "final_threshold", "ops_per_second", "min_ops_per_second", "max_ops_per_second",
		"pause_p50_seconds", "pause_p99_seconds", "pause_max_seconds", "peak_garbage_bytes",
		"collector_cpu", "collections", "meets_limits", "too_short",
	}}
	for _, run := range r.Runs {
		var row []string
		for _, value := range []float64{
			float64(run.Threshold), float64(run.FinalThreshold),
			run.OpsPerSecond, slices.Min(run.Throughputs), slices.Max(run.Throughputs),
			run.PauseP50Seconds, run.PauseP99Seconds, run.PauseMaxSeconds, float64(run.PeakGarbageBytes),
			run.CollectorCPU, float64(run.Collections),
		} {
			row = append(row, strconv.FormatFloat(value, 'f', -1, 64))
		}
		rows = append(rows, append(row, strconv.FormatBool(run.MeetsLimits), strconv.FormatBool(run.TooShort)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteText prints the advice for a person to read.
func (a *Advice) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, h := range a.Heaps {
		fmt.Fprintln(&text, h.name())
		if h.Seconds > 0 {
			kind := "fixed"
			if h.Adaptive {
				kind = "adaptive"
			}
			fmt.Fprintf(&text, "  %s of data, threshold %d (%s), %s\n", time.Duration(h.Seconds*float64(time.Second)).Round(time.Second),
				h.Threshold, kind, english.Plural(int(h.Collections), "collection", ""))
			fmt.Fprintf(&text, "  p99 pause %s, garbage for each collection up to %s, collector CPU %.2f cores\n",
				formatSeconds(h.PauseP99Seconds), formatBytes(h.GarbageBytes), h.CollectorCPU)
		}
		for _, note := range h.Notes {
			fmt.Fprintf(&text, "  %s\n", note)
		}
		fmt.Fprintf(&text, "  %s\n\n", h.Reason)
	}
	writeRecommendation(&text, a.Recommended, a.Reason)
	_, err := io.WriteString(w, text.String())
	return err
}

func thresholdName(threshold int) string {
	if threshold == 0 {
		return "adaptive"
	}
	return strconv.Itoa(threshold)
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

func formatBytes(n uint64) string { return humanize.IBytes(n) }
