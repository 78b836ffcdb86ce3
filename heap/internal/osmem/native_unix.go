//go:build unix

package osmem

import "golang.org/x/sys/unix"

type native struct{}

func mapAnonymous(size uintptr) ([]byte, error) {
	return unix.Mmap(-1, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func (native) Unmap(mem []byte) error { return unix.Munmap(mem) }

func (native) PageSize() uintptr { return uintptr(unix.Getpagesize()) }
