package arena

import (
	"math/bits"

	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// leastStep is how many bytes Bin.least rises with each structure.
	leastStep = 4
	// longRun is the size of a run that is worth keeping in one piece, and maxStructure that from which
	// structures are all alike to a bin.
	longRun      = 512
	maxStructure = 2048
	// maxFetched is how much of a run is fetched ahead. In a longer one the processor goes on by itself.
	maxFetched = 1536
)

// Bin allocates cells of one class by advancing Next towards End. Start belongs
// to the user of the cache, who keeps it at or below Next.
type Bin struct {
	Start, Next, End uintptr

	// open is the run that is being freed. Those before it are in runs, from kept on.
	open  Run
	runs  []Run
	kept  int32 // how many of runs are stock
	grant int32
	// least and usual are about the fewest bytes that a structure has lately taken, up to longRun, and the mean. begun is
	// what the one being built has taken from earlier runs. None counts beyond maxStructure.
	least, usual, begun uint16
	last                uint16 // what the last structure has taken
	unlike              uint16 // a bit for each of the last few, set if it took more or less than the one before
	freed               uint16 // about the mean bytes of the runs that FreeAhead has lately made
	lone                uint16 // a cell and a half, or zero before the first grant
	singles             uint16 // how many runs FreeSingle may bring the stock to
	era                 uint64 // that the pages from Next to End have noted, or zero
}

// Took notes the bytes that a structure has taken from the bin's run, and whether it is complete.
func (b *Bin) Took(size uintptr, complete bool) {
	if b.begun = uint16(min(uintptr(b.begun)+size, maxStructure)); complete {
		if b.unlike <<= 1; b.begun != b.last {
			b.unlike++
		}
		b.least, b.usual, b.last, b.begun = min(b.begun, b.least+leastStep, longRun), (15*b.usual+b.begun)/16, b.begun, 0
	}
}

// Singly reports whether the cache's user takes cells from the bin, and mostly one for a structure.
func (b *Bin) Singly() bool { return b.usual < b.lone }

// Extend frees some bytes if they follow those that were freed last, and reports whether they do.
func (b *Bin) Extend(start, size uintptr) bool {
	if b.open.End != start {
		return false
	}
	b.open.End += size
	return true
}

// Fits reports whether the next structure has a fair chance to fit in the rest of the run.
func (b *Bin) Fits() bool { return b.End-b.Next >= uintptr(min(max(b.least, b.usual/2), longRun)) }

// reusable returns the size from which a freed run is used again at once, while it is in the processor's cache.
// Shorter ones go back to their spans to join up.
//
// Structures of one size fill each other's holes exactly. Those of uneven size do not, so each reuse would
// cut a run once more, until all were as short as this allows.
func (b *Bin) reusable() uintptr {
	switch {
	case b.Singly():
		return 0
	case bits.OnesCount16(b.unlike) < 8:
		return longRun
	}
	return 2 * maxStructure
}

// fetchRest is given the first cell of a run that is being freed. If runs have been long, it has the
// processor fetch what follows.
func (b *Bin) fetchRest(first Run) {
	if b.open.End != 0 {
		b.freed = (7*b.freed + uint16(min(b.open.Size(), maxFetched))) / 8
	}
	if size := uintptr(b.freed); size > 2*first.Size() {
		Run{first.End, first.End + size + size/2}.fetch()
	}
}

func (r Run) fetch() {
	rcatomic.Prefetch([]rcatomic.Object{rcatomic.Object(r.Start + rcatomic.FieldsOffset)}, min(r.Size(), maxFetched))
}
