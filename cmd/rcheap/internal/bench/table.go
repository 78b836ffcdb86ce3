package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// A section is one table of results. It has a line for each Result that has
// the quantity of its first column.
type section struct {
	title      string
	onlyRcheap bool
	columns    []column
}

type column struct {
	title string
	quantity
}

func callColumns(d distribution) []column {
	return []column{{"P50", d.p50()}, {"P99", d.p99()}, {"P99.99", d.p9999()}, {"MAX", d.longest()}}
}

var (
	runColumns = []column{{"TIME", runTime}, {"CPU", cpuTime}, {"PEAK", peakMemory}}
	sections   = []section{
		{"COLLECTOR", false, []column{
			{"COLLECTING", collectorShare}, {"STOPS", stops.count()}, {"P99 STOP", stops.p99()}, {"MAX STOP", stops.longest()},
		}},
		{"DELAYS", true, []column{
			{"SERIAL", serialShare}, {"DELAYS", delays.count()}, {"P99.99 DELAY", delays.p9999()}, {"MAX DELAY", delays.longest()},
		}},
		{"REQUESTS", false, append(callColumns(requests), column{"TIME", operationTime})},
		{"BUILDERS' CALLS", true, callColumns(builderCalls)},
		{"BYSTANDER'S CALLS", true, callColumns(bystanderCalls)},
	}
)

// WriteTable prints the Report for a person to read.
func (r Report) WriteTable(w io.Writer) error {
	fmt.Fprintf(w, "%s on %s/%s, %d cores.\n", r.Machine.Go, r.Machine.OS, r.Machine.Arch, r.Machine.Cores)
	fmt.Fprintln(w, "Each figure is the median of the runs, with the least and the greatest in brackets if they differ.")
	if r.Scale != 1 {
		fmt.Fprintf(w, "Sizes are scaled by %v; the targets are set for a scale of 1.\n", r.Scale)
	}
	t := table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	t.runs(r.Results)
	for _, s := range sections {
		t.section(s, r.Results)
	}
	t.targets(r.Targets)
	return t.Flush()
}

type table struct{ *tabwriter.Writer }

func (t table) line(cells ...string) { fmt.Fprintln(t, strings.Join(cells, "\t")) }

func (t table) heading(columns []column, first ...string) {
	for _, c := range columns {
		first = append(first, c.title)
	}
	t.line()
	t.line(first...)
}

func (t table) runs(all []*Result) {
	t.heading(runColumns, "WORKLOAD", "ENGINE", "RUNS")
	for _, r := range all {
		row := r.cells(runColumns)
		if r.Median == nil {
			row[0] = "timed out"
		}
		t.line(append([]string{r.String(), string(r.Engine), strconv.Itoa(len(r.Runs))}, row...)...)
	}
}

func (t table) section(s section, all []*Result) {
	all = slices.DeleteFunc(slices.Clone(all), func(r *Result) bool {
		return s.onlyRcheap && r.Engine != Rcheap || math.IsNaN(s.columns[0].of(r.Median))
	})
	if len(all) > 0 {
		t.heading(s.columns, s.title, "ENGINE")
	}
	for _, r := range all {
		t.line(append([]string{r.String(), string(r.Engine)}, r.cells(s.columns)...)...)
	}
}

func (t table) targets(targets []Target) {
	t.heading(nil, "MEASURE", "FIGURE", "TARGET", "VERDICT", "FROM")
	verdicts := map[string]int{}
	for _, target := range targets {
		value, detail := "-", "-"
		if target.Figure != nil {
			value = measure{{name: target.Unit, size: 1}}.spread(*target.Figure, *target.Min, *target.Max)
		}
		if target.Detail != "" {
			detail = target.Detail
		}
		bound := withUnit(strconv.FormatFloat(target.Bound, 'g', 3, 64), target.Unit)
		t.line(target.Measure, value, target.Rule+" "+bound, target.Verdict, detail)
		verdicts[target.Verdict]++
	}
	t.line()
	t.line(fmt.Sprintf("%d met, %d missed, %d not measured.", verdicts[met], verdicts[missed], verdicts[notMeasured]))
}

func (r *Result) cells(columns []column) (row []string) {
	for _, c := range columns {
		mid := c.of(r.Median)
		if math.IsNaN(mid) {
			row = append(row, "-")
			continue
		}
		low, high := span(mid, len(r.Runs), func(i int) float64 { return c.of(&r.Runs[i]) })
		row = append(row, c.measure.spread(mid, low, high))
	}
	return row
}
