package tune

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// WriteCSV writes a header, and a row for each of Runs and PercentRuns. The
// columns have the names and units of the keys in JSON.
func (r *Result) WriteCSV(w io.Writer) error {
	rows := [][]string{{
		"threshold", "final_threshold", "ops_per_second", "min_ops_per_second", "max_ops_per_second",
		"pause_p50_seconds", "pause_p99_seconds", "pause_max_seconds", "peak_garbage_bytes",
		"collector_cpu", "collections", "meets_limits", "too_short",
		"garbage_percent", "cpu_seconds_per_op", "traced_per_op", "collections_per_op",
		"mean_garbage_bytes", "delay_p99_seconds", "delay_max_seconds",
	}}
	for _, run := range r.all() {
		var row []string
		for _, value := range []any{
			run.Threshold, run.FinalThreshold, run.OpsPerSecond, slices.Min(run.Throughputs), slices.Max(run.Throughputs),
			run.PauseP50Seconds, run.PauseP99Seconds, run.PauseMaxSeconds, run.PeakGarbageBytes,
			run.CollectorCPU, run.Collections, run.MeetsLimits, run.TooShort,
			run.GarbagePercent, run.CPUSecondsPerOp, run.TracedPerOp, run.CollectionsPerOp,
			run.MeanGarbageBytes, run.DelayP99Seconds, run.DelayMaxSeconds,
		} {
			if f, ok := value.(float64); ok {
				value = strconv.FormatFloat(f, 'f', -1, 64)
			}
			row = append(row, fmt.Sprint(value))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
