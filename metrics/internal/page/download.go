package page

import (
	"errors"
	"mime"
	"net/http"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// patience is how long a visitor may take no part of a download before it ends.
const patience = time.Minute

func (p *page) download(w http.ResponseWriter, r *http.Request) {
	if !p.config.AllowSnapshots {
		http.Error(w, "this page gives no snapshots; set PageConfig.AllowSnapshots (--allow-snapshots for rcheap serve)", http.StatusForbidden)
		return
	}
	if err := p.guard.check(r, "requests for snapshots"); err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
		return
	}
	// Each holds a copy of the graph until it has been sent.
	if !p.downloading.TryLock() {
		http.Error(w, "another snapshot is being downloaded", http.StatusConflict)
		return
	}
	defer p.downloading.Unlock()

	file := &attachment{to: w, name: p.name + ".heapsnapshot"}
	if r.Method == http.MethodHead {
		file.begin()
		return
	}
	file.extend()
	switch err := p.heap.WriteSnapshot(file); {
	case err == nil || file.begun: // then the visitor has left
	case errors.Is(err, heap.ErrClosed):
		http.Error(w, "the heap is closed", http.StatusConflict)
	default:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

// attachment is a reply that becomes a file at its first write.
type attachment struct {
	to    http.ResponseWriter
	name  string
	begun bool
}

func (a *attachment) begin() {
	a.begun = true
	a.to.Header().Set("Content-Type", "application/octet-stream")
	a.to.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": a.name}))
}

// extend replaces the server's limit on the whole reply, which a large file would exceed, with one
// on each part. So a visitor who stops reading does not keep the others out for good.
func (a *attachment) extend() {
	_ = http.NewResponseController(a.to).SetWriteDeadline(time.Now().Add(patience)) // not every writer has deadlines
}

func (a *attachment) Write(part []byte) (int, error) {
	if !a.begun {
		a.begin()
	}
	a.extend()
	return a.to.Write(part)
}
