package release

import "github.com/rcheap/rcheap/heap/internal/arena"

const (
	// unitsPerObject pays for freeing most objects, and a little more.
	unitsPerObject = 2
	// bytesPerUnit pays twice over for any: a unit of work drops one slot of 8 bytes.
	bytesPerUnit = 4
	// outrunBytes is how far the heap may grow while due garbage waits, before that higher rate applies.
	outrunBytes = 4 << 20
)

// debt says how much work on due garbage a mutator owes for what it publishes, so that garbage cannot outrun those who
// make it. The higher rate would always do, but would make bystanders slow for as long as one large drop lasts.
type debt struct {
	kept        uint64 // the bytes that the mutator had published when it last settled
	behindSince uint64 // the heap's used bytes when garbage began to wait, or zero
}

// owed is given the objects that the mutator has published since its last call, and all the bytes that it ever has.
func (d *debt) owed(published int, kept uint64, a *arena.Arena) (units int) {
	if units = unitsPerObject * published; d.behindSince != 0 && a.Used() > d.behindSince+outrunBytes {
		units += int((kept - d.kept) / bytesPerUnit)
	}
	d.kept = kept
	return units
}

// note is told whether due garbage still waits once the mutator has settled.
func (d *debt) note(behind bool, a *arena.Arena) {
	if !behind {
		d.behindSince = 0
	} else if d.behindSince == 0 {
		d.behindSince = a.Used()
	}
}
