//go:build unix

package osmem

import "golang.org/x/sys/unix"

// headroom is the address space that a mapping has to leave free. Under a limit
// such as ulimit -v, Go's runtime dies when it cannot get any for itself.
const headroom = 256 << 20

type native struct{}

func (native) Map(size uintptr) ([]byte, error) {
	spare, err := unix.Mmap(-1, 0, headroom, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	// If this fails, only address space is lost.
	defer func() { _ = unix.Munmap(spare) }()
	return unix.Mmap(-1, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func (native) Unmap(mem []byte) error { return unix.Munmap(mem) }

func (native) PageSize() uintptr { return uintptr(unix.Getpagesize()) }
