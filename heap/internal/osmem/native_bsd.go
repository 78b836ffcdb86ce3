//go:build unix && !linux

package osmem

import "golang.org/x/sys/unix"

func (native) Map(size uintptr) ([]byte, error) { return mapWithHeadroom(size) }

func (native) Discard(mem []byte) (bool, error) { return false, unix.Madvise(mem, unix.MADV_FREE) }

func (native) Huge([]byte) error { return nil }

// usage is not known without /proc.
func usage(int) (bytes uint64, known bool) { return 0, false }
