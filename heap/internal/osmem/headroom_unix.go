//go:build unix

package osmem

import (
	"fmt"
	"math"
	"sync"

	"golang.org/x/sys/unix"
)

// Go's runtime dies when a resource limit refuses it memory. So a mapping has to
// leave a quarter of each limit free, or maxHeadroom if that is less.
const maxHeadroom = 256 << 20

// mapping keeps two heaps from counting on the same room.
var mapping sync.Mutex

// mapWithHeadroom maps size bytes if that leaves the headroom.
func mapWithHeadroom(size uintptr) ([]byte, error) {
	mapping.Lock()
	defer mapping.Unlock()
	for resource, name := range limits {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) != nil || limit.Cur >= math.MaxInt64 {
			continue
		}
		most := uint64(limit.Cur) //nolint:unconvert // It is signed on FreeBSD.
		if headroom := min(maxHeadroom, most/4); !fits(resource, uint64(size)+headroom, most) {
			return nil, fmt.Errorf("%s would leave Go's runtime less than %d bytes: %w", name, headroom, unix.ENOMEM)
		}
	}
	return mapAnonymous(size)
}

// fits reports whether the process can map size more bytes under a limit.
func fits(resource int, size, limit uint64) bool {
	if used, known := usage(resource); known {
		return used+size <= limit
	}
	return canMap(size)
}

// canMap makes its trial in one mapping, so a request that is refused takes
// nothing from Go's runtime, not even for a moment.
func canMap(size uint64) bool {
	trial, err := mapAnonymous(uintptr(size))
	return err == nil && unix.Munmap(trial) == nil
}
