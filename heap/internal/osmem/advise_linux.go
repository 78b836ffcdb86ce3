package osmem

import "golang.org/x/sys/unix"

func (native) Discard(mem []byte) (bool, error) { return true, unix.Madvise(mem, unix.MADV_DONTNEED) }

func (native) Huge(mem []byte) error { return unix.Madvise(mem, unix.MADV_HUGEPAGE) }

func (native) Populate(mem []byte) error { return unix.Madvise(mem, unix.MADV_POPULATE_WRITE) }
