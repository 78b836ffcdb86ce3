package osmem

import "golang.org/x/sys/unix"

// Pages stay in the footprint of the process after MADV_FREE. The pair of calls
// here takes them out and puts them back, as it does in Go's runtime.

func (n native) Reserve(size uintptr) ([]byte, error) { return n.Map(size) }

func (native) Commit(mem []byte) error {
	// It only corrects the footprint: the pages are usable if it fails.
	_ = unix.Madvise(mem, unix.MADV_FREE_REUSE)
	return nil
}

func (native) Decommit(mem []byte) (bool, error) {
	return false, unix.Madvise(mem, unix.MADV_FREE_REUSABLE)
}
