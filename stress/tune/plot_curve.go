package tune

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// plotCurve draws the trade of CPU time against memory. A GarbagePercent is
// named only if it matters, because those that do not lie in a clump.
func (r *Result) plotCurve() (*plot.Plot, error) {
	out := newPlot("CPU time for each operation against memory (the ring marks the recommendation)", "Mean floating garbage")
	point := func(run Run) plotter.XY { return plotter.XY{X: float64(run.MeanGarbageBytes), Y: run.CPUSecondsPerOp} }
	line := &plotter.Line{LineStyle: draw.LineStyle{Color: curveColor, Width: 1.5}}
	curve := r.curve()
	for _, run := range curve {
		line.XYs = append(line.XYs, point(run))
	}
	out.Add(line)

	var named plotter.XYLabels
	for _, run := range slices.Backward(measured(r.all())) {
		c, at := fixedColor, plotter.XYs{point(run)}
		if run.setting() == r.Runs[0].setting() {
			c = adaptiveColor
		} else if run.Threshold == 0 {
			c = percentColor
		}
		out.Add(dots(at, c, 3.5))
		if r.recommends(run) {
			out.Add(&plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: c, Radius: 7, Shape: draw.RingGlyph{}}})
		}
		if c != percentColor || r.recommends(run) || slices.Contains(line.XYs, at[0]) {
			named.XYs, named.Labels = append(named.XYs, at[0]), append(named.Labels, run.setting().name())
		}
	}
	labels, err := plotter.NewLabels(named)
	if err != nil {
		return nil, err
	}
	labels.Offset = vg.Point{X: 4, Y: -8}
	for i := range labels.TextStyle {
		// A slant keeps the names of close points apart.
		style := &labels.TextStyle[i]
		style.Font.Variant, style.Font.Size, style.Rotation, style.YAlign = "Sans", 9, -0.9, draw.YCenter
	}
	out.Add(labels)
	scale(&out.X, 4, formatBytes[float64])
	scale(&out.Y, 0, formatSeconds)
	return out, nil
}
