// Package page serves a heap's live page. Everything is at one URL:
//
//	GET                                the document, with its style and scripts inside
//	GET  ?view=stats                   the figures of one moment, as JSON
//	GET  ?view=types                   live objects by type, as JSON
//	GET  ?view=cycles                  the fields that close cycles, as JSON
//	GET  ?view=snapshot                the object graph, as a .heapsnapshot file
//	POST action=threshold&roots=N      SetThreshold
//	POST action=collect                Collect
//
// The browser keeps the history and turns counters into rates.
package page

import (
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// Config is metrics.PageConfig.
type Config struct {
	AllowChanges   bool
	Hosts          []string
	AllowSnapshots bool
}

type page struct {
	heap        *heap.Heap
	name        string
	config      Config
	guard       guard
	started     time.Time
	census      census
	collecting  sync.Mutex // held while a visitor's collection runs
	downloading sync.Mutex // held while a snapshot is taken and sent
}

// New returns the page of h.
func New(h *heap.Heap, name string, config Config) http.Handler {
	return &page{
		heap:    h,
		name:    name,
		config:  config,
		guard:   newGuard(config.Hosts),
		started: time.Now(),
		census:  census{walk: h.Types},
	}
}

func (p *page) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	switch r.Method {
	case http.MethodGet, http.MethodHead:
		p.show(w, r)
	case http.MethodPost:
		p.change(w, r)
	default:
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "use GET to read and POST to change", http.StatusMethodNotAllowed)
	}
}

func (p *page) show(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Query().Get("view") {
	case "":
		serveDocument(w)
	case "stats":
		serveJSON(w, p.snapshot())
	case "types":
		serveJSON(w, p.census.latest())
	case "cycles":
		serveJSON(w, listCycles(p.heap.Cycles()))
	case "snapshot":
		p.download(w, r)
	default:
		http.Error(w, `view must be "stats", "types", "cycles" or "snapshot"`, http.StatusNotFound)
	}
}

func serveJSON[T snapshot | typeList | cycleList | thresholdResult | collectResult](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only if the visitor has left
}
