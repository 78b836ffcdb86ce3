// Package osmem holds every call that the heap makes to the operating system.
package osmem

// System gives and takes memory. Tests substitute one that fails.
type System interface {
	// Map returns zeroed memory that stays in place until Unmap.
	Map(size uintptr) ([]byte, error)
	// Unmap takes back exactly what one Map returned.
	Unmap(mem []byte) error
	// Discard releases the physical pages behind mem, which stays usable, and
	// reports whether it now reads as zero.
	Discard(mem []byte) (zeroed bool, err error)
	// Huge asks for huge pages behind mem.
	Huge(mem []byte) error
	// PageSize returns the unit in which Discard works.
	PageSize() uintptr
}

// Populator is a System that can put physical pages behind memory before its
// first use, without changing what it holds.
type Populator interface {
	Populate(mem []byte) error
}
