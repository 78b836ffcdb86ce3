package bench

import "math"

const (
	times   = "times"
	percent = "%"
)

// A figure is a measured number, or NaN if there is none.
type figure struct {
	value        float64
	unit, detail string
}

// A quantity is one number of a Measurement, and the way to print it.
type quantity struct {
	read    func(*Measurement) float64 // NaN if the Measurement has none
	measure measure
}

var (
	runTime       = quantity{func(m *Measurement) float64 { return m.Seconds }, inSeconds}
	operationTime = quantity{func(m *Measurement) float64 { return m.OperationSeconds }, inSeconds}
	processTime   = quantity{func(m *Measurement) float64 { return m.ProcessSeconds }, inSeconds}
	cpuTime       = quantity{func(m *Measurement) float64 { return m.CPUSeconds }, inSeconds}
	peakMemory    = quantity{func(m *Measurement) float64 {
		if m.PeakBytes == 0 { // the system does not give it
			return math.NaN()
		}
		return float64(m.PeakBytes)
	}, inBytes}

	collectorShare    = ofCollector(inPercent, func(c *Collector) float64 { return c.CPUShare })
	majorShare        = ofCollector(inPercent, func(c *Collector) float64 { return c.MajorCPUShare })
	runCollectorShare = ofCollector(inPercent, func(c *Collector) float64 { return c.RunCPUShare })
	serialShare       = ofCollector(inPercent, func(c *Collector) float64 { return c.SerialShare })
	countOperations   = ofCollector(inMillions, func(c *Collector) float64 { return float64(c.CountOps) })
	tracedObjects     = ofCollector(inNumbers, func(c *Collector) float64 { return float64(c.Traced) })
	tracedPerLive     = ofCollector(inNumbers, func(c *Collector) float64 {
		return float64(c.Traced) / float64(max(1, c.LiveObjects))
	})

	stops          distribution = func(m *Measurement) *Spread { return m.Stops }
	delays         distribution = func(m *Measurement) *Spread { return m.Delays }
	requests       distribution = func(m *Measurement) *Spread { return m.Latency }
	builderCalls   distribution = func(m *Measurement) *Spread { return m.BuilderCalls }
	bystanderCalls distribution = func(m *Measurement) *Spread { return m.BystanderCalls }
)

func ofCollector(in measure, read func(*Collector) float64) quantity {
	return quantity{func(m *Measurement) float64 {
		if m.Collector == nil {
			return math.NaN()
		}
		return read(m.Collector)
	}, in}
}

// A distribution picks one Spread of a Measurement.
type distribution func(*Measurement) *Spread

func (d distribution) count() quantity {
	return quantity{func(m *Measurement) float64 {
		if d(m) == nil {
			return math.NaN()
		}
		return float64(d(m).Count)
	}, inCounts}
}

func (d distribution) p50() quantity     { return d.at(func(s *Spread) float64 { return s.P50 }) }
func (d distribution) p99() quantity     { return d.at(func(s *Spread) float64 { return s.P99 }) }
func (d distribution) p9999() quantity   { return d.at(func(s *Spread) float64 { return s.P9999 }) }
func (d distribution) longest() quantity { return d.at(func(s *Spread) float64 { return s.Max }) }

func (d distribution) at(read func(*Spread) float64) quantity {
	return quantity{func(m *Measurement) float64 {
		if d(m) == nil || d(m).Count == 0 {
			return math.NaN()
		}
		return read(d(m))
	}, inSeconds}
}

// of returns NaN for a run that did not take place.
func (q quantity) of(m *Measurement) float64 {
	if m == nil {
		return math.NaN()
	}
	return q.read(m)
}

// in returns m's quantity in a fixed unit.
func (q quantity) in(u unit, m *Measurement) figure { return figure{q.of(m) / u.size, u.name, ""} }

// ratio divides a's quantity by b's. A quantity of 0 was too small to observe.
func (q quantity) ratio(a, b *Measurement) figure {
	x, y := q.of(a), q.of(b)
	if !(x > 0 && y > 0) {
		return figure{math.NaN(), times, ""}
	}
	return figure{x / y, times, q.measure.format(x) + " / " + q.measure.format(y)}
}

// geometricMean, least and greatest combine ratios whose details name their
// workloads. They give NaN if any ratio is NaN.
func geometricMean(ratios []figure) figure {
	var logs float64
	for _, f := range ratios {
		logs += math.Log(f.value)
	}
	return figure{math.Exp(logs / float64(len(ratios))), times, ""}
}

func least(ratios []figure) figure    { return extreme(ratios, -1) }
func greatest(ratios []figure) figure { return extreme(ratios, 1) }

func extreme(ratios []figure, sign float64) figure {
	best := ratios[0]
	for _, f := range ratios {
		if math.IsNaN(f.value) || sign*f.value > sign*best.value {
			best = f
		}
	}
	return best
}
