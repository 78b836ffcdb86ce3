//go:build unix && !linux

package osmem

import "golang.org/x/sys/unix"

func (native) Discard(mem []byte) (bool, error) { return false, unix.Madvise(mem, unix.MADV_FREE) }

func (native) Huge([]byte) error { return nil }
