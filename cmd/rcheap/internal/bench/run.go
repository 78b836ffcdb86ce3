package bench

import (
	"errors"
	"fmt"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// Measurement describes one run. It covers building the data, the operations
// and the checksum, and not tearing the data down.
type Measurement struct {
	Checksum         uint64  `json:"checksum,string"`
	Seconds          float64 `json:"seconds"`
	OperationSeconds float64 `json:"operation_seconds,omitempty"`
	ProcessSeconds   float64 `json:"process_seconds,omitempty"` // set by Compare: from start to exit
	CPUSeconds       float64 `json:"cpu_seconds"`
	PeakBytes        uint64  `json:"peak_bytes"`
	LimitBytes       uint64  `json:"limit_bytes,omitempty"` // set by Compare: GOMEMLIMIT

	Collector *Collector `json:"collector,omitempty"` // nil for other languages
	Stops     *Spread    `json:"stops,omitempty"`     // nil for other languages
	Latency   *Spread    `json:"latency,omitempty"`   // nil except for service
	Delays    *Spread    `json:"delays,omitempty"`    // nil except on rcheap

	// By the calling thread's CPU clock; nil except for calls.
	BuilderCalls   *Spread `json:"builder_calls,omitempty"`
	BystanderCalls *Spread `json:"bystander_calls,omitempty"`
}

// Collector describes the work of an engine's own collector.
type Collector struct {
	Collections uint64 `json:"collections"`
	Traced      uint64 `json:"traced_objects,omitempty"`
	LiveObjects uint64 `json:"live_objects,omitempty"` // at the end
	CountOps    uint64 `json:"count_operations,omitempty"`

	// Shares of the process's CPU time during the operations.
	CPUShare      float64 `json:"cpu_share"`
	MajorCPUShare float64 `json:"major_cpu_share,omitempty"`

	// Shares of the process's CPU time in the whole run.
	RunCPUShare float64 `json:"run_cpu_share"`
	SerialShare float64 `json:"serial_share,omitempty"`
}

// Spread summarises a distribution of durations.
type Spread struct {
	Count uint64  `json:"count"`
	P50   float64 `json:"p50_seconds"`
	P99   float64 `json:"p99_seconds"`
	P9999 float64 `json:"p9999_seconds"`
	Max   float64 `json:"max_seconds"`
}

func newSpread(count uint64, quantile func(q float64) time.Duration) *Spread {
	at := func(q float64) float64 { return quantile(q).Seconds() }
	return &Spread{Count: count, P50: at(0.5), P99: at(0.99), P9999: at(0.9999), Max: at(1)}
}

// Run runs a workload once in this process, on Rcheap or on Go. If graph is
// nil, social generates one. Peak memory and Go's stops are those of the whole
// process, so a process should measure one run.
func Run(engine Engine, spec Spec, graph *Graph) (Measurement, error) {
	w, err := lookup(spec.Workload)
	if err == nil {
		err = spec.CheckEngine(engine)
	}
	if err != nil {
		return Measurement{}, err
	}
	if graph == nil {
		graph = generateGraph(spec.Size)
	}
	j := &job{Spec: spec, graph: graph}
	if engine == Go {
		j.meter = goMeter{}
		return j.measure(func() (uint64, error) { return w.onGo(j) })
	}

	h, err := heap.New(heap.Config{})
	if err != nil {
		return Measurement{}, err
	}
	j.meter = heapMeter{h}
	m, err := j.measure(func() (uint64, error) { return w.onHeap(&heapJob{job: j, h: h}) })
	// Close drops the lasting data whole, as a Go program's exit does. Releasing
	// its Refs first would set the collector to work on all of it.
	closeErr := h.Close()
	if _, onlyRefs := closeErr.(*heap.LeakError); !onlyRefs { //nolint:errorlint // what is joined to it must be reported
		err = errors.Join(err, closeErr)
	}
	return m, err
}

func (j *job) measure(program func() (uint64, error)) (Measurement, error) {
	start := j.meter.read()
	checksum, err := program()
	if err != nil {
		return Measurement{}, fmt.Errorf("%v: %w", j.Spec, err)
	}
	end := j.meter.read()

	m := Measurement{
		Checksum:         checksum,
		Seconds:          end.at.Sub(start.at).Seconds(),
		OperationSeconds: j.ended.at.Sub(j.began.at).Seconds(),
		CPUSeconds:       (end.cpu - start.cpu).Seconds(),
		PeakBytes:        ownPeak(),
		Latency:          j.latencies.spread(),
		BuilderCalls:     j.builders.spread(),
		BystanderCalls:   j.bystander.spread(),
	}
	j.meter.report(&m)
	if cpu := (j.ended.cpu - j.began.cpu).Seconds(); cpu > 0 {
		m.Collector.CPUShare = (j.ended.collecting - j.began.collecting).Seconds() / cpu
		m.Collector.MajorCPUShare = (j.ended.major - j.began.major).Seconds() / cpu
	}
	if m.CPUSeconds > 0 {
		m.Collector.RunCPUShare = (end.collecting - start.collecting).Seconds() / m.CPUSeconds
		m.Collector.SerialShare = (end.serial - start.serial).Seconds() / m.CPUSeconds
	}
	return m, nil
}
