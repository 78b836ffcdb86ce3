package osmem

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func (n native) Map(size uintptr) ([]byte, error) {
	mem, err := mapWithHeadroom(size)
	if err == nil {
		// After mlockall a new mapping is resident from the start. If it has to
		// stay so, it is still good.
		_, _ = n.Discard(mem)
	}
	return mem, err
}

func (native) Discard(mem []byte) (bool, error) {
	err := unix.Madvise(mem, unix.MADV_DONTNEED)
	if errors.Is(err, unix.EINVAL) {
		// The pages are locked. Since Linux 5.18 they can go all the same, and
		// are locked again when they are next touched.
		err = unix.Madvise(mem, unix.MADV_DONTNEED_LOCKED)
	}
	return err == nil, err
}

func (native) Huge(mem []byte) error { return unix.Madvise(mem, unix.MADV_HUGEPAGE) }

func (native) NoHuge(mem []byte) error { return unix.Madvise(mem, unix.MADV_NOHUGEPAGE) }

func (native) Populate(mem []byte) error { return unix.Madvise(mem, unix.MADV_POPULATE_WRITE) }

// usage returns the bytes that count against RLIMIT_AS or RLIMIT_DATA.
func usage(resource int) (bytes uint64, known bool) {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, false
	}
	var pages, data, other uint64
	if _, err := fmt.Sscan(string(statm), &pages, &other, &other, &other, &other, &data); err != nil {
		return 0, false
	}
	if resource == unix.RLIMIT_DATA {
		pages = data
	}
	return pages * uint64(unix.Getpagesize()), true
}
