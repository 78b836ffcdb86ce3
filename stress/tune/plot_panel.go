package tune

import (
	"image/color"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A panel is one quantity against the threshold.
type panel struct {
	title   string
	value   func(Run) float64   // 0 if there was nothing to measure
	repeats func(Run) []float64 // nil if only the value is drawn
	limit   float64
	logBase float64 // 0 for a linear axis
	label   func(float64) string
}

func (r *Result) panels() []panel {
	return []panel{
		{
			title: "Operations a second (median, and each repeat)",
			value: func(run Run) float64 { return run.OpsPerSecond }, repeats: func(run Run) []float64 { return run.Throughputs },
			label: func(v float64) string { return humanize.SIWithDigits(v, 2, "") },
		},
		{
			title: "Peak floating garbage", limit: float64(r.MaxGarbageBytes), logBase: 4, label: formatBytes[float64],
			value: func(run Run) float64 { return float64(run.PeakGarbageBytes) },
		},
		{
			title: "Delay, 99th percentile", limit: r.MaxDelaySeconds, logBase: 10, label: formatSeconds,
			value: func(run Run) float64 { return run.DelayP99Seconds },
		},
		{
			title: "Pause, 99th percentile", limit: r.MaxPauseSeconds, logBase: 10, label: formatSeconds,
			value: func(run Run) float64 { return run.PauseP99Seconds },
		},
	}
}

// shows says whether run has a point in the panel. One with no pause at all has
// none, since a point at zero would read as a very short pause.
func (p panel) shows(run Run) bool { return !run.TooShort && p.value(run) > 0 }

func (r *Result) plotPanel(p panel) *plot.Plot {
	out := newPlot(p.title, "Threshold, in candidates")

	// The x axis is in doublings.
	var values, repeats plotter.XYs
	var ticks plot.ConstantTicks
	for _, run := range r.Runs[1:] {
		x := math.Log2(float64(run.Threshold))
		ticks = append(ticks, plot.Tick{Value: x, Label: strconv.Itoa(run.Threshold)})
		if !p.shows(run) {
			continue
		}
		values = append(values, plotter.XY{X: x, Y: p.value(run)})
		if p.repeats != nil {
			for _, y := range p.repeats(run) {
				repeats = append(repeats, plotter.XY{X: x, Y: y})
			}
		}
	}
	out.X.Tick.Marker, out.X.Min, out.X.Max = ticks, 0, 1
	if len(ticks) > 0 {
		out.X.Min, out.X.Max = ticks[0].Value-0.5, ticks[len(ticks)-1].Value+0.5
	}

	level := func(y float64, c color.Color, dash, gap vg.Length) {
		out.Add(&plotter.Line{
			XYs:       plotter.XYs{{X: out.X.Min, Y: y}, {X: out.X.Max, Y: y}},
			LineStyle: draw.LineStyle{Color: c, Width: 1.5, Dashes: []vg.Length{dash, gap}},
		})
	}
	if p.shows(r.Runs[0]) {
		level(p.value(r.Runs[0]), adaptiveColor, 6, 4)
	} else if len(values) == 0 {
		out.Title.Text += ": none measured"
	}
	if p.limit > 0 {
		level(p.limit, limitColor, 1.5, 2.5)
	}
	line := &plotter.Line{XYs: values, LineStyle: draw.LineStyle{Color: fixedColor, Width: 1.5}}
	out.Add(dots(repeats, repeatColor, 2), line, dots(values, fixedColor, 3))
	scale(&out.Y, p.logBase, p.label)
	return out
}
