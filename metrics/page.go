package metrics

import (
	"net/http"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics/internal/page"
)

// PageConfig configures a live page. The zero value gives a read-only page.
type PageConfig struct {
	// AllowChanges lets visitors set the threshold and start a collection, by
	// same-origin POST. The page has no login of its own.
	AllowChanges bool

	// Hosts lists the DNS names, such as "admin.example.com", under which
	// changes and snapshots are allowed on any port. IP addresses and localhost
	// always are. Refusing other names keeps out a web site that points its own
	// name at this server (DNS rebinding).
	Hosts []string

	// AllowSnapshots lets visitors download what [heap.Heap.WriteSnapshot]
	// writes, one at a time. Each download walks the whole heap.
	AllowSnapshots bool
}

// NewPage returns a live page for h, titled name. It charts delays, memory,
// reclaimed bytes, candidates and pauses, and lists live objects by type and
// the fields that close cycles.
//
// The page loads nothing from the network and asks only for its own URL, so it
// can be mounted at any path, with or without [http.StripPrefix]. It starts no
// goroutine and costs nothing while nobody looks at it.
func NewPage(h *heap.Heap, name string, config PageConfig) http.Handler {
	if h == nil {
		panic("rcheap: metrics.NewPage needs a heap, not nil; make one with heap.New")
	}
	return page.New(h, name, page.Config(config))
}
