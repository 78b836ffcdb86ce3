package tune

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
)

// A recording describes a heap that is scraped every minute. In each minute it
// runs 100 collections, each of 1024 candidates and 1 MiB, with pauses of 1 to 2 ms
// and delays of 2 to 4 ms.
type recording struct {
	instance, heap string
	uptimes        []float64 // in minutes, at each scrape; by default 1 to 4
	thresholds     []float64 // at each scrape; by default 1024
	adaptive       float64
	trigger        string    // by default "roots"
	live           float64   // the share of candidates that are not garbage
	waiting        float64   // the share of the delay spent reaching a stop
	delaying       float64   // seconds of delay in each minute; by default 12
	kind           string    // of the collections; by default "minor"
	liveBytes      []float64 // at each scrape; by default 1 GiB
	buffered       float64   // candidates
	start          int64     // the minute of the first scrape
}

func (r recording) matrix() (m model.Matrix) {
	if r.uptimes == nil {
		r.uptimes = []float64{1, 2, 3, 4}
	}
	if r.thresholds == nil {
		r.thresholds = slices.Repeat([]float64{1024}, len(r.uptimes))
	}
	if r.trigger == "" {
		r.trigger = "roots"
	}
	if r.liveBytes == nil {
		r.liveBytes = slices.Repeat([]float64{1 << 30}, len(r.uptimes))
	}
	r.kind, r.delaying = cmp.Or(r.kind, "minor"), cmp.Or(r.delaying, 12)
	add := func(name string, value func(i int) float64, label ...string) {
		stream := &model.SampleStream{Metric: model.Metric{
			"__name__": model.LabelValue("rcheap_" + name), "job": "api",
			"instance": model.LabelValue(r.instance), "heap": model.LabelValue(r.heap),
		}}
		for pair := range slices.Chunk(label, 2) {
			stream.Metric[model.LabelName(pair[0])] = model.LabelValue(pair[1])
		}
		for i := range r.uptimes {
			stream.Values = append(stream.Values, model.SamplePair{Timestamp: model.TimeFromUnix(60 * (r.start + int64(i))), Value: model.SampleValue(value(i))})
		}
		m = append(m, stream)
	}
	counter := func(name string, perMinute float64, label ...string) {
		add(name, func(i int) float64 { return perMinute * r.uptimes[i] }, label...)
	}
	add("threshold_roots", func(i int) float64 { return r.thresholds[i] })
	add("threshold_adaptive", func(int) float64 { return r.adaptive })
	counter("allocated_objects_total", 1e6)
	counter("collections_total", 100, "trigger", r.trigger, "kind", r.kind)
	counter("collector_cpu_seconds_total", 12, "kind", "minor")
	counter("roots_processed_total", 102400)
	counter("roots_dead_total", 102400*(1-r.live))
	counter("reclaimed_bytes_total", 100<<20, "by", "cycle")
	counter("reclaimed_bytes_total", 1<<40, "by", "scope")
	add("live_bytes", func(i int) float64 { return r.liveBytes[i] })
	add("roots_buffered", func(int) float64 { return r.buffered })
	add("roots_deferred", func(int) float64 { return 0 })
	add("closed", func(int) float64 { return 0 })
	counter("time_to_stop_seconds_sum", r.delaying*r.waiting)
	counter("delay_seconds_sum", r.delaying)
	counter("delay_seconds_bucket", 0, "le", "0.002")
	counter("delay_seconds_bucket", 4000, "le", "0.004")
	counter("delay_seconds_bucket", 4000, "le", "+Inf")
	counter("pause_seconds_bucket", 0, "le", "0.001")
	counter("pause_seconds_bucket", 100, "le", "0.002")
	counter("pause_seconds_bucket", 100, "le", "+Inf")
	return m
}

func serve(t *testing.T, handler http.HandlerFunc) Source {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Source{URL: server.URL}
}

func serveMatrix(t *testing.T, matrix model.Matrix) Source {
	text, err := json.Marshal(append(model.Matrix{}, matrix...))
	require.NoError(t, err)
	return serve(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"status":"success","data":{"resultType":"matrix","result":%s}}`, text)
	})
}

func adviceFor(t *testing.T, limits Limits, recordings ...recording) *Advice {
	t.Helper()
	var matrix model.Matrix
	for _, r := range recordings {
		matrix = append(matrix, r.matrix()...)
	}
	advice, err := Advise(t.Context(), serveMatrix(t, matrix), limits)
	require.NoError(t, err)
	require.Len(t, advice.Heaps, len(recordings))
	return advice
}

func TestAdviceForOneHeap(t *testing.T) {
	for name, c := range map[string]struct {
		recording
		Limits
		want   *int
		reason string
	}{
		"healthy":                                {recording{}, Limits{}, new(1024), "Keep it"},
		"adaptive":                               {recording{adaptive: 1, live: 0.9, thresholds: []float64{1, 2, 3, 4}}, Limits{}, new(0), "Keep it"},
		"too much garbage":                       {recording{}, Limits{MaxGarbage: 300 << 10}, new(256), "garbage is 3.4 times"},
		"long pauses":                            {recording{}, Limits{MaxPause: time.Millisecond}, new(512), "pauses are 2.0 times"},
		"the time to stop is no part of a pause": {recording{waiting: 0.9}, Limits{MaxPause: time.Millisecond}, new(512), "pauses are"},
		"long delays":                            {recording{}, Limits{MaxDelay: time.Millisecond}, new(256), "delays are 4.0 times"},
		"slow to stop":                           {recording{waiting: 0.9}, Limits{MaxDelay: time.Millisecond}, nil, "operations in flight"},
		"large drops":                            {recording{delaying: 40}, Limits{MaxDelay: time.Millisecond}, nil, "not the collector's"},
		"what lowering costs":                    {recording{}, Limits{MaxGarbage: 300 << 10}, new(256), "0.20 cores may rise to as much as 0.80"},
		"what raising saves":                     {recording{live: 0.9}, Limits{}, new(4096), "0.20 cores may fall to as little as 0.05"},
		"few collections":                        {recording{live: 0.9, uptimes: []float64{1, 1.03125}}, Limits{}, new(1024), "too little to judge"},
		"only Collect collects":                  {recording{trigger: "call", buffered: 5}, Limits{MaxGarbage: 1 << 10}, nil, "call Collect more often"},
		"no candidate is examined":               {recording{uptimes: []float64{1, 1}, buffered: 5}, Limits{}, new(1024), "1.0 GiB in the heap may be dead"},
		"garbage between majors":                 {recording{kind: "major", liveBytes: []float64{1e9, 1.1e9, 1e9, 1e9}}, Limits{MaxGarbage: 8 << 20}, nil, "GarbagePercent"},
		"impossible limit":                       {recording{}, Limits{MaxGarbage: 100}, nil, "No threshold"},
		"wasted tracing":                         {recording{live: 0.9}, Limits{}, new(4096), "Raise"},
		"a little room":                          {recording{live: 0.9}, Limits{MaxGarbage: 3 << 20}, new(2048), "Raise"},
		"no room":                                {recording{live: 0.9}, Limits{MaxGarbage: 1 << 20}, new(1024), "no room"},
		"never reached":                          {recording{live: 0.9, trigger: "bytes"}, Limits{}, new(1024), "before the threshold"},
		"far above the need":                     {recording{trigger: "bytes", thresholds: []float64{1e6, 1e6, 1e6, 1e6}}, Limits{MaxGarbage: 512 << 10}, new(512), "Lower"},
		"idle":                                   {recording{uptimes: []float64{1, 1}}, Limits{MaxGarbage: 1}, new(1024), "No collection ran"},
		"one scrape":                             {recording{uptimes: []float64{1}}, Limits{}, nil, "too little"},
	} {
		t.Run(name, func(t *testing.T) {
			advice := adviceFor(t, c.Limits, c.recording)
			assert.Equal(t, c.want, advice.Recommended)
			assert.Contains(t, advice.Heaps[0].Reason, c.reason)
			_, err := json.Marshal(advice)
			assert.NoError(t, err)
		})
	}
}

func TestACounterResetLeavesTheFiguresRight(t *testing.T) {
	advice := adviceFor(t, Limits{}, recording{uptimes: []float64{500, 501, 1, 2}})
	h := advice.Heaps[0]
	assert.Equal(t, 1, h.Restarts)
	assert.EqualValues(t, 300, h.Collections)
	assert.EqualValues(t, 1<<20, h.GarbageBytes)
	assert.InDelta(t, 0.2, h.CollectorCPU, 1e-9)
	assert.InDelta(t, 0.00199, h.PauseP99Seconds, 1e-9)

	var text bytes.Buffer
	require.NoError(t, advice.WriteText(&text))
	assert.Contains(t, text.String(), "reset 1 time")
	assert.Contains(t, text.String(), "heap.Config{Threshold: 1024}")
}

func TestAPartialScrapeIsNoReset(t *testing.T) {
	matrix := recording{}.matrix()
	matrix[2].Values = matrix[2].Values[:3]
	advice, err := Advise(t.Context(), serveMatrix(t, matrix), Limits{})
	require.NoError(t, err)
	assert.Zero(t, advice.Heaps[0].Restarts)
	assert.EqualValues(t, 200, advice.Heaps[0].Collections)
}

func without(matrix model.Matrix, name string) model.Matrix {
	return slices.DeleteFunc(matrix, func(s *model.SampleStream) bool { return string(s.Metric["__name__"]) == name })
}

func TestAMissingSeriesIsAnErrorThatNamesIt(t *testing.T) {
	for _, name := range seriesNames() {
		_, err := Advise(t.Context(), serveMatrix(t, without(recording{}.matrix(), name)), Limits{MaxDelay: time.Second})
		assert.ErrorContains(t, err, "lacks the series "+name+";")
	}
	for name, spoil := range map[string]func(*model.SampleStream){
		"dropped in the window": func(s *model.SampleStream) { s.Values = s.Values[:2] },
		"only the total": func(s *model.SampleStream) {
			if s.Metric["le"] != "+Inf" {
				s.Values = nil
			}
		},
	} {
		matrix := recording{}.matrix()
		for _, s := range matrix {
			if s.Metric["__name__"] == pauseBuckets {
				spoil(s)
			}
		}
		_, err := Advise(t.Context(), serveMatrix(t, matrix), Limits{})
		assert.ErrorContains(t, err, pauseBuckets, name)
		assert.ErrorContains(t, err, "always_scrape_classic_histograms", name)
	}
}

func TestDelaysThatAreNotRecordedAreUnknown(t *testing.T) {
	advice, err := Advise(t.Context(), serveMatrix(t, without(recording{}.matrix(), delayBuckets)), Limits{})
	require.NoError(t, err)
	assert.Nil(t, advice.Heaps[0].DelayP99Seconds)
	var text bytes.Buffer
	require.NoError(t, advice.WriteText(&text))
	assert.Contains(t, text.String(), "p99 delay unknown")
	assert.Contains(t, text.String(), delayBuckets)
}

func TestAHeapThatIsGoneMayLackSeries(t *testing.T) {
	matrix := append(without(recording{instance: "old"}.matrix(), pauseBuckets), recording{instance: "new", start: 60}.matrix()...)
	advice, err := Advise(t.Context(), serveMatrix(t, matrix), Limits{})
	require.NoError(t, err)
	assert.Equal(t, new(1024), advice.Recommended)
	assert.Contains(t, advice.Heaps[1].Reason, "incomplete")
}

// record scrapes h after each call of step, as Prometheus would every minute.
func record(t *testing.T, h *heap.Heap, steps ...func()) (matrix model.Matrix) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.NewCollector(h, "cache"))
	for i, step := range steps {
		step()
		families, err := registry.Gather()
		require.NoError(t, err)
		samples, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{}, families...)
		require.NoError(t, err)
		for _, s := range samples {
			if slices.Contains(seriesNames(), string(s.Metric["__name__"])) {
				point := model.SamplePair{Timestamp: model.TimeFromUnix(60 * int64(i)), Value: s.Value}
				matrix = append(matrix, &model.SampleStream{Metric: s.Metric, Values: []model.SamplePair{point}})
			}
		}
	}
	return matrix
}

func TestAManualHeapWithDeadCyclesIsNotCalledClean(t *testing.T) {
	h, err := heap.New(heap.Config{Mode: heap.Manual})
	require.NoError(t, err)
	defer func() { assert.NoError(t, h.Close()) }()
	drop := func() {
		l := &loops{h: h}
		for l.left.Store(10_000); l.left.Load() > 0; {
			require.NoError(t, l.Step(0))
		}
	}
	source := serveMatrix(t, record(t, h, func() {}, func() { h.Collect() }, drop))
	dead := h.Collect().FreedBytes

	advice, err := Advise(t.Context(), source, Limits{MaxGarbage: dead / 2, MaxDelay: time.Hour})
	require.NoError(t, err)
	assert.Nil(t, advice.Recommended)
	assert.True(t, advice.Heaps[0].GarbageUnknown)
	assert.True(t, advice.Heaps[0].OverLimit)
	assert.Equal(t, dead, advice.Heaps[0].GarbageBytes)
	var text bytes.Buffer
	require.NoError(t, advice.WriteText(&text))
	assert.Contains(t, text.String(), "garbage unknown, at most "+formatBytes(dead))
	assert.Contains(t, text.String(), "Call Collect")
}

func TestOnlyDataUnderThePresentThresholdIsUsed(t *testing.T) {
	h := adviceFor(t, Limits{}, recording{thresholds: []float64{1024, 8, 1024, 1024}}).Heaps[0]
	assert.EqualValues(t, 100, h.Collections)
	assert.Contains(t, h.Notes[0], "changed")
}

func TestSeveralInstancesGetAdviceEachAndTogether(t *testing.T) {
	healthy, wasteful := recording{instance: "a", start: 60}, recording{instance: "b", live: 0.9, start: 60}
	advice := adviceFor(t, Limits{}, healthy, wasteful)
	assert.Equal(t, "b", advice.Heaps[1].Labels["instance"])
	assert.Equal(t, new(4096), advice.Heaps[1].Recommended)
	assert.Equal(t, new(1024), advice.Recommended)

	advice = adviceFor(t, Limits{}, recording{instance: "a"}, wasteful)
	assert.Contains(t, advice.Heaps[0].Reason, "no longer scraped")
	assert.Equal(t, new(4096), advice.Recommended)

	wasteful.heap = "another"
	advice = adviceFor(t, Limits{}, healthy, wasteful)
	assert.Nil(t, advice.Recommended)
	assert.Contains(t, advice.Reason, "different heaps")
}

func TestAdviseSaysWhyItGotNoData(t *testing.T) {
	ask := func(ctx context.Context, source Source) error {
		_, err := Advise(ctx, source, Limits{})
		require.Error(t, err)
		return err
	}
	assert.ErrorContains(t, ask(t.Context(), serveMatrix(t, nil)), "no rcheap metrics match {} in the last 15m")

	page := serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") })
	assert.ErrorContains(t, ask(t.Context(), page), "must be a Prometheus server")

	for status, cause := range map[int]string{
		http.StatusUnauthorized:       "user and password",
		http.StatusForbidden:          "user and password",
		http.StatusServiceUnavailable: "could not answer",
		http.StatusNotFound:           "must be a Prometheus server",
	} {
		answers := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
		assert.ErrorContains(t, ask(t.Context(), answers), cause, status)
	}

	hangsUp := serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	hangsUp.URL = strings.Replace(hangsUp.URL, "//", "//user:secret@", 1)
	err := ask(t.Context(), hangsUp)
	assert.ErrorContains(t, err, "cannot reach Prometheus at http://user:xxxxx@")
	assert.NotContains(t, err.Error(), "secret")
	assert.NotErrorIs(t, err, ErrSource)

	ctx, cancel := context.WithCancel(t.Context())
	silent := serve(t, func(http.ResponseWriter, *http.Request) { cancel(); <-t.Context().Done() })
	assert.ErrorIs(t, ask(ctx, silent), context.Canceled)

	refuses := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Contains(t, r.FormValue("query"), ",job=}[1h]")
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprint(w, `{"status":"error","errorType":"bad_data","error":"parse error"}`)
	})
	refuses.Selector, refuses.Window = "{job=}", time.Hour
	assert.ErrorIs(t, ask(t.Context(), refuses), ErrSource)
	assert.ErrorIs(t, ask(t.Context(), Source{URL: "no scheme"}), ErrSource)
}
