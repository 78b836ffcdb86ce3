// Package page serves a heap's live page. Everything is at one URL:
//
//	GET                                the document, with its style and scripts inside
//	GET  ?view=stats                   one snapshot, as JSON
//	GET  ?view=types                   live objects by type, as JSON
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

type page struct {
	heap         *heap.Heap
	name         string
	allowChanges bool
	guard        guard
	started      time.Time
	census       census
	collecting   sync.Mutex // held while a visitor's collection runs
}

// New returns the page of h. hosts are the DNS names under which changes are
// accepted.
func New(h *heap.Heap, name string, allowChanges bool, hosts []string) http.Handler {
	return &page{
		heap:         h,
		name:         name,
		allowChanges: allowChanges,
		guard:        newGuard(hosts),
		started:      time.Now(),
		census:       census{walk: h.Types},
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
	default:
		http.Error(w, `view must be "stats" or "types"`, http.StatusNotFound)
	}
}

func serveJSON[T snapshot | typeList | thresholdResult | collectResult](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only if the visitor has left
}
