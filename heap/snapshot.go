package heap

import (
	"fmt"
	"io"
)

// WriteSnapshot writes the object graph in V8's .heapsnapshot format, for which
// Chrome's memory panel shows retainers and retained sizes. It has all that Refs
// and static objects reach, and none of the objects' data.
//
// A node is named for its Go type ("main.Node"). A Field is a "property" edge and
// a WeakField a "weak" one, each named for its struct field. The Fields of an
// Array or a List are "element" edges.
//
// Other goroutines go on meanwhile. The file is always well formed, but it is
// exact only if they change nothing. WriteSnapshot first copies the graph, which
// delays reclaiming as any scope does, and has ended that scope before it writes.
// It returns the first error from w, or ErrClosed after Close.
func (h *Heap) WriteSnapshot(w io.Writer) error {
	graph, err := h.core.Snapshot()
	if err != nil {
		return err
	}
	if err := graph.Write(w); err != nil {
		return fmt.Errorf("rcheap: cannot write the snapshot: %w", err)
	}
	return nil
}
