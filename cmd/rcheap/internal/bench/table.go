package bench

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// WriteTable prints the Report for a person to read.
func (r Report) WriteTable(w io.Writer) error {
	fmt.Fprintf(w, "%s on %s/%s, %d cores. Each figure is the median of the runs.\n", r.Machine.Go, r.Machine.OS, r.Machine.Arch, r.Machine.Cores)
	if r.Scale != 1 {
		fmt.Fprintf(w, "Sizes are scaled by %v; the targets are set for a scale of 1.\n", r.Scale)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(cells ...string) { fmt.Fprintln(table, strings.Join(cells, "\t")) }

	line()
	line("WORKLOAD", "ENGINE", "RUNS", "TIME", "CPU", "COLLECTING", "PEAK", "STOPS", "P99 STOP", "MAX STOP")
	var timed []*Result
	for _, result := range r.Results {
		line(append([]string{result.String(), string(result.Engine), strconv.Itoa(len(result.Runs))}, cells(result.Median)...)...)
		if result.Median != nil && result.Median.Latency != nil {
			timed = append(timed, result)
		}
	}

	if timed != nil {
		line()
		line("REQUESTS", "ENGINE", "TIME", "P50", "P99", "P99.99", "MAX")
	}
	for _, result := range timed {
		l := result.Median.Latency
		line(result.String(), string(result.Engine), formatSeconds(result.Median.OperationSeconds),
			formatSeconds(l.P50), formatSeconds(l.P99), formatSeconds(l.P9999), formatSeconds(l.Max))
	}

	line()
	line("MEASURE", "FIGURE", "TARGET", "VERDICT", "FROM")
	verdicts := map[string]int{}
	for _, t := range r.Targets {
		value, detail := "-", "-"
		if t.Figure != nil {
			value = withUnit(formatNumber(*t.Figure), t.Unit)
		}
		if t.Detail != "" {
			detail = t.Detail
		}
		line(t.Measure, value, t.Rule+" "+withUnit(fmt.Sprint(t.Bound), t.Unit), t.Verdict, detail)
		verdicts[t.Verdict]++
	}
	line()
	line(fmt.Sprintf("%d met, %d missed, %d not measured.", verdicts[met], verdicts[missed], verdicts[notMeasured]))
	return table.Flush()
}

// cells returns the columns from TIME on.
func cells(m *Measurement) []string {
	row := []string{"timed out", "-", "-", "-", "-", "-", "-"}
	if m == nil {
		return row
	}
	row[0], row[1] = formatSeconds(m.Seconds), formatSeconds(m.CPUSeconds)
	if m.Collector != nil {
		row[2] = fmt.Sprintf("%.1f%%", 100*m.Collector.CPUShare)
	}
	if m.PeakBytes > 0 {
		row[3] = formatBytes(float64(m.PeakBytes))
	}
	if m.Stops != nil {
		row[4] = strconv.FormatUint(m.Stops.Count, 10)
		if m.Stops.Count > 0 {
			row[5], row[6] = formatSeconds(m.Stops.P99), formatSeconds(m.Stops.Max)
		}
	}
	return row
}

func withUnit(number, unit string) string {
	if unit == "" || unit == percent {
		return number + unit
	}
	return number + " " + unit
}

// formatNumber keeps three significant digits, and never uses an exponent.
func formatNumber(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(x)))), 64)
}

func formatSeconds(s float64) string {
	switch {
	case s >= 1:
		return formatNumber(s) + " s"
	case s >= 1e-3:
		return formatNumber(s*1e3) + " ms"
	}
	return formatMicroseconds(s)
}

func formatMicroseconds(s float64) string { return formatNumber(s*1e6) + " µs" }

func formatBytes(n float64) string { return formatNumber(n/(1<<20)) + " MiB" }
