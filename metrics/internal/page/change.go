package page

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
)

const longestForm = 1 << 10

type thresholdResult struct {
	Threshold int  `json:"threshold"`
	Adaptive  bool `json:"adaptive"`
}

type collectResult struct {
	Freed      uint64  `json:"freed"`
	FreedBytes uint64  `json:"freed_bytes"`
	Seconds    float64 `json:"seconds"`
}

func (p *page) change(w http.ResponseWriter, r *http.Request) {
	if !p.config.AllowChanges {
		http.Error(w, "this page is read-only", http.StatusForbidden)
		return
	}
	if err := p.guard.check(r, "changes"); err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, longestForm)
	if err := r.ParseForm(); err != nil {
		http.Error(w, "cannot read the form: "+err.Error(), http.StatusBadRequest)
		return
	}
	if p.heap.Stats().Closed {
		http.Error(w, "the heap is closed", http.StatusConflict)
		return
	}
	switch r.PostForm.Get("action") {
	case "threshold":
		p.setThreshold(w, r.PostForm.Get("roots"))
	case "collect":
		p.collect(w)
	default:
		http.Error(w, "the body must be the form action=collect or action=threshold&roots=N", http.StatusBadRequest)
	}
}

func (p *page) setThreshold(w http.ResponseWriter, text string) {
	roots, err := strconv.ParseInt(text, 10, 32)
	if err != nil || roots < 0 {
		http.Error(w, fmt.Sprintf("roots must be a whole number from 1 to %d, or 0 to adapt; got %q", math.MaxInt32, text),
			http.StatusBadRequest)
		return
	}
	p.heap.SetThreshold(int(roots))
	s := p.heap.Stats()
	serveJSON(w, thresholdResult{Threshold: s.Threshold, Adaptive: s.Adaptive})
}

func (p *page) collect(w http.ResponseWriter) {
	// A full collection of a large heap takes seconds; do not queue them up.
	if !p.collecting.TryLock() {
		http.Error(w, "a collection started from this page is still running", http.StatusConflict)
		return
	}
	defer p.collecting.Unlock()
	report := p.heap.Collect()
	serveJSON(w, collectResult{Freed: report.Freed, FreedBytes: report.FreedBytes, Seconds: report.Duration.Seconds()})
}
