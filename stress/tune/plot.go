package tune

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	fixedColor    = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	repeatColor   = color.RGBA{0x9e, 0xc9, 0xe2, 0xff}
	adaptiveColor = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	percentColor  = color.RGBA{0xb0, 0x4f, 0x8c, 0xff}
	limitColor    = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	curveColor    = color.Gray{0xc8}
	gridColor     = color.Gray{0xe4}
)

// WritePlot draws CPU time against floating garbage for every setting, and below
// that throughput, garbage, delays and pauses against the threshold. It leaves
// out the runs that were too short. The format is "png", "svg" or "pdf".
func (r *Result) WritePlot(w io.Writer, format string) error {
	const width, height, heading, top, pad = 11 * vg.Inch, 10 * vg.Inch, 0.75 * vg.Inch, 3.75 * vg.Inch, 0.2 * vg.Inch
	image, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	curve, err := r.plotCurve()
	if err != nil {
		return err
	}
	var plots []*plot.Plot
	for _, p := range r.panels() {
		plots = append(plots, r.plotPanel(p))
	}

	canvas := draw.New(image)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	r.drawHeading(canvas, curve.Title.TextStyle)
	curve.Draw(draw.Crop(canvas, pad, -pad, height-heading-top, -heading))
	tiles := draw.Tiles{Rows: 2, Cols: 2, PadX: 2 * pad, PadY: pad, PadTop: heading + top + pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, tile := range slices.Concat(plot.Align([][]*plot.Plot{plots[:2], plots[2:]}, tiles, canvas)...) {
		plots[i].Draw(tile)
	}
	_, err = image.WriteTo(w)
	return err
}

// drawHeading writes the title, and below it the key to the colours.
func (r *Result) drawHeading(canvas draw.Canvas, style draw.TextStyle) {
	at := vg.Point{X: canvas.Center().X, Y: canvas.Max.Y - 10}
	outcome := "No recommendation"
	if r.Recommended != nil {
		outcome = "Recommended: " + setting{*r.Recommended, r.RecommendedGarbagePercent}.name()
	}
	style.Font.Size = 15
	canvas.FillText(style, at, fmt.Sprintf("%s. %s.", r.title(), outcome))

	const spacing = 2 * vg.Inch
	keys := []string{"—•— fixed thresholds", "– – – adaptive default", "• other GarbagePercent", "······ limit"}
	at = at.Sub(vg.Point{X: spacing * vg.Length(len(keys)-1) / 2, Y: 22})
	style.Font.Size = 12
	for i, key := range keys {
		style.Color = []color.Color{fixedColor, adaptiveColor, percentColor, limitColor}[i]
		canvas.FillText(style, at, key)
		at.X += spacing
	}
}

func newPlot(title, xLabel string) *plot.Plot {
	out := plot.New()
	out.Title.Text, out.X.Label.Text = title, xLabel
	for _, style := range []*draw.TextStyle{&out.Title.TextStyle, &out.X.Label.TextStyle, &out.X.Tick.Label, &out.Y.Tick.Label} {
		style.Font.Variant = "Sans"
	}
	out.X.Label.TextStyle.Font.Size = 10
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColor, gridColor
	out.Add(grid)
	return out
}

func dots(at plotter.XYs, c color.Color, radius vg.Length) *plotter.Scatter {
	return &plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: c, Radius: radius, Shape: draw.CircleGlyph{}}}
}

// scale makes the axis logarithmic if there is a logBase and its values spread
// widely above zero. Otherwise it starts at zero.
func scale(axis *plot.Axis, logBase float64, label func(float64) string) {
	var ticks plot.ConstantTicks
	switch {
	case axis.Max <= 0:
		axis.Min, axis.Max = 0, 1
	case logBase > 0 && axis.Min > 0 && axis.Max > 10*axis.Min:
		exponent := func(v float64) float64 { return math.Log(v) / math.Log(logBase) }
		for e := math.Floor(exponent(axis.Min)); e <= math.Ceil(exponent(axis.Max)); e++ {
			ticks = append(ticks, plot.Tick{Value: math.Pow(logBase, e), Label: "major"})
		}
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, ticks[0].Value, ticks[len(ticks)-1].Value
	default:
		axis.Min, axis.Max = 0, 1.1*axis.Max
		ticks = slices.DeleteFunc(plot.DefaultTicks{}.Ticks(axis.Min, axis.Max), plot.Tick.IsMinor)
	}
	for i := range ticks {
		ticks[i].Label = label(ticks[i].Value)
	}
	axis.Tick.Marker = ticks
}
