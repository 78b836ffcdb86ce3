package osmem

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// native converts between addresses and slices of memory that VirtualAlloc
// returned, which Go's collector neither moves nor frees.
type native struct{}

func address(mem []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(mem))) }

func allocate(size uintptr, kind uint32) ([]byte, error) {
	base, err := windows.VirtualAlloc(0, size, kind, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, base)), size), nil
}

func (native) Map(size uintptr) ([]byte, error) {
	return allocate(size, windows.MEM_RESERVE|windows.MEM_COMMIT)
}

func (native) Reserve(size uintptr) ([]byte, error) { return allocate(size, windows.MEM_RESERVE) }

func (native) Commit(mem []byte) error {
	_, err := windows.VirtualAlloc(address(mem), uintptr(len(mem)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

func (native) Decommit(mem []byte) (bool, error) {
	err := windows.VirtualFree(address(mem), uintptr(len(mem)), windows.MEM_DECOMMIT)
	return err == nil, err
}

func (native) Unmap(mem []byte) error {
	return windows.VirtualFree(address(mem), 0, windows.MEM_RELEASE)
}

func (native) Discard(mem []byte) (bool, error) {
	_, err := windows.VirtualAlloc(address(mem), uintptr(len(mem)), windows.MEM_RESET, windows.PAGE_READWRITE)
	return false, err
}

func (native) Huge([]byte) error { return nil }

func (native) PageSize() uintptr { return uintptr(windows.Getpagesize()) }
