package tune

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	fixedColor    = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	repeatColor   = color.RGBA{0x9e, 0xc9, 0xe2, 0xff}
	adaptiveColor = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	limitColor    = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	gridColor     = color.Gray{0xe4}
)

// A panel is one quantity against the threshold.
type panel struct {
	title   string
	value   func(Run) float64
	repeats func(Run) []float64 // nil if only the value is drawn
	limit   float64
	logBase float64 // 0 for a linear axis
	label   func(float64) string
}

// WritePlot draws throughput, pauses, floating garbage and collector CPU against
// the threshold. The format is "png", "svg" or "pdf".
func (r *Result) WritePlot(w io.Writer, format string) error {
	const width, height, heading = 11 * vg.Inch, 7 * vg.Inch, 0.65 * vg.Inch
	image, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	panels := []panel{
		{
			title: "Operations a second (median, and each repeat)",
			value: func(run Run) float64 { return run.OpsPerSecond }, repeats: func(run Run) []float64 { return run.Throughputs },
			label: func(v float64) string { return humanize.SIWithDigits(v, 2, "") },
		},
		{
			title: "Pause, 99th percentile", limit: r.MaxPauseSeconds, logBase: 10, label: formatSeconds,
			value: func(run Run) float64 { return run.PauseP99Seconds },
		},
		{
			title: "Peak floating garbage", limit: float64(r.MaxGarbageBytes), logBase: 4,
			value: func(run Run) float64 { return float64(run.PeakGarbageBytes) },
			label: func(v float64) string { return formatBytes(uint64(v)) },
		},
		{
			title: "Collector CPU, in cores",
			value: func(run Run) float64 { return run.CollectorCPU },
			label: func(v float64) string { return strconv.FormatFloat(v, 'g', 3, 64) },
		},
	}
	plots := make([]*plot.Plot, len(panels))
	for i, p := range panels {
		if plots[i], err = r.plotPanel(p); err != nil {
			return err
		}
	}

	canvas := draw.New(image)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	r.drawHeading(canvas, plots[0].Title.TextStyle)
	const pad = 0.2 * vg.Inch
	tiles := draw.Tiles{Rows: 2, Cols: 2, PadX: 2 * pad, PadY: pad, PadTop: heading + pad/2, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, tile := range slices.Concat(plot.Align([][]*plot.Plot{plots[:2], plots[2:]}, tiles, canvas)...) {
		plots[i].Draw(tile)
	}
	_, err = image.WriteTo(w)
	return err
}

// drawHeading writes the title, and below it the key to the colours.
func (r *Result) drawHeading(canvas draw.Canvas, style draw.TextStyle) {
	at := vg.Point{X: canvas.Center().X, Y: canvas.Max.Y - 10}
	outcome := "No threshold meets the limits"
	if r.Recommended != nil {
		outcome = "Recommended: " + thresholdName(*r.Recommended)
	}
	style.Font.Size = 15
	canvas.FillText(style, at, fmt.Sprintf("%s. %s.", r.title(), outcome))

	keys := []string{"—•— fixed thresholds", "– – – adaptive default"}
	if r.MaxPauseSeconds > 0 || r.MaxGarbageBytes > 0 {
		keys = append(keys, "······ limit")
	}
	const spacing = 2 * vg.Inch
	at = at.Sub(vg.Point{X: spacing * vg.Length(len(keys)-1) / 2, Y: 22})
	style.Font.Size = 12
	for i, key := range keys {
		style.Color = []color.Color{fixedColor, adaptiveColor, limitColor}[i]
		canvas.FillText(style, at, key)
		at.X += spacing
	}
}

func (r *Result) plotPanel(p panel) (*plot.Plot, error) {
	out := plot.New()
	out.Title.Text, out.X.Label.Text = p.title, "Threshold, in candidate roots"
	for _, style := range []*draw.TextStyle{&out.Title.TextStyle, &out.X.Label.TextStyle, &out.X.Tick.Label, &out.Y.Tick.Label} {
		style.Font.Variant = "Sans"
	}
	out.X.Label.TextStyle.Font.Size = 10
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColor, gridColor
	out.Add(grid)

	// The x axis is in doublings.
	var values, repeats plotter.XYs
	var ticks plot.ConstantTicks
	for _, run := range r.Runs[1:] {
		x := math.Log2(float64(run.Threshold))
		ticks = append(ticks, plot.Tick{Value: x, Label: strconv.Itoa(run.Threshold)})
		values = append(values, plotter.XY{X: x, Y: p.value(run)})
		if p.repeats != nil {
			for _, y := range p.repeats(run) {
				repeats = append(repeats, plotter.XY{X: x, Y: y})
			}
		}
	}
	out.X.Tick.Marker = ticks
	left, right := 0.0, 1.0
	if len(ticks) > 0 {
		left, right = ticks[0].Value-0.5, ticks[len(ticks)-1].Value+0.5
	}

	level := func(y float64, c color.Color, dash, gap vg.Length) {
		out.Add(&plotter.Line{
			XYs:       plotter.XYs{{X: left, Y: y}, {X: right, Y: y}},
			LineStyle: draw.LineStyle{Color: c, Width: 1.5, Dashes: []vg.Length{dash, gap}},
		})
	}
	level(p.value(r.Runs[0]), adaptiveColor, 6, 4)
	if p.limit > 0 {
		level(p.limit, limitColor, 1.5, 2.5)
	}
	if len(values) > 0 {
		line, points, err := plotter.NewLinePoints(values)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = fixedColor, 1.5
		points.GlyphStyle = draw.GlyphStyle{Color: fixedColor, Radius: 3, Shape: draw.CircleGlyph{}}
		out.Add(&plotter.Scatter{XYs: repeats, GlyphStyle: draw.GlyphStyle{Color: repeatColor, Radius: 2, Shape: draw.CircleGlyph{}}}, line, points)
	}
	p.scale(&out.Y)
	return out, nil
}

// scale makes the axis logarithmic if the panel asks for that and its values
// spread widely above zero. Otherwise it starts at zero.
func (p panel) scale(axis *plot.Axis) {
	var ticks plot.ConstantTicks
	if p.logBase > 0 && axis.Min > 0 && axis.Max > 10*axis.Min {
		exponent := func(v float64) float64 { return math.Log(v) / math.Log(p.logBase) }
		for e := math.Floor(exponent(axis.Min)); e <= math.Ceil(exponent(axis.Max)); e++ {
			ticks = append(ticks, plot.Tick{Value: math.Pow(p.logBase, e), Label: "major"})
		}
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, ticks[0].Value, ticks[len(ticks)-1].Value
	} else if axis.Min, axis.Max = 0, 1.1*axis.Max; axis.Max > 0 {
		ticks = plot.DefaultTicks{}.Ticks(axis.Min, axis.Max)
	} else {
		axis.Max, ticks = 1, plot.ConstantTicks{{Label: "major"}}
	}
	ticks = slices.DeleteFunc(ticks, plot.Tick.IsMinor)
	for i := range ticks {
		ticks[i].Label = p.label(ticks[i].Value)
	}
	axis.Tick.Marker = ticks
}
