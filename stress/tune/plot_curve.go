package tune

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// plotCurve draws the trade of CPU time against memory.
func (r *Result) plotCurve() (*plot.Plot, error) {
	out := newPlot("CPU time for each operation against memory (ring: the recommendation; grey band: where memory saves time)", "Mean floating garbage")
	join := func(runs []Run, c color.Color, width vg.Length) {
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: c, Width: width}}
		for _, run := range runs {
			line.XYs = append(line.XYs, tradePoint(run))
		}
		out.Add(line)
	}
	join(r.curve(), curveColor, 5)
	join(measured(r.Runs[1:]), fixedColor, 1)

	runs := measured(r.all())
	for _, run := range slices.Backward(runs) {
		c, at := fixedColor, plotter.XYs{tradePoint(run)}
		if run.setting() == r.Runs[0].setting() {
			c = adaptiveColor
		} else if run.Threshold == 0 {
			c = percentColor
		}
		out.Add(dots(at, c, 3.5))
		if r.recommends(run) {
			out.Add(&plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: c, Radius: 7, Shape: draw.RingGlyph{}}})
		}
	}
	scale(&out.X, 4, formatBytes[float64])
	scale(&out.Y, 0, formatSeconds)

	recommended := slices.DeleteFunc(slices.Clone(runs), func(run Run) bool { return !r.recommends(run) })
	return out, addNames(out, slices.Concat(recommended, r.curve(), runs))
}

func tradePoint(run Run) plotter.XY {
	return plotter.XY{X: float64(run.MeanGarbageBytes), Y: run.CPUSecondsPerOp}
}

// addNames names the points of runs. Where names would collide, the first stays.
func addNames(out *plot.Plot, runs []Run) error {
	const width, height = 0.09, 0.06 // of a name, as shares of the axes
	var named plotter.XYLabels
	for _, run := range runs {
		at := tradePoint(run)
		collides := func(other plotter.XY) bool {
			return math.Abs(out.X.Norm(at.X)-out.X.Norm(other.X)) < width && math.Abs(out.Y.Norm(at.Y)-out.Y.Norm(other.Y)) < height
		}
		if !slices.ContainsFunc(named.XYs, collides) {
			named.XYs, named.Labels = append(named.XYs, at), append(named.Labels, run.setting().name())
		}
	}
	labels, err := plotter.NewLabels(named)
	if err != nil {
		return err
	}
	labels.Offset = vg.Point{Y: 8}
	for i := range labels.TextStyle {
		style := &labels.TextStyle[i]
		style.Font.Variant, style.Font.Size, style.XAlign = "Sans", 9, draw.XCenter
	}
	out.Add(labels)
	return nil
}
