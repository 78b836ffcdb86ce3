// Package osmem holds every call that the heap makes to the operating system.
//
// System is what all systems can do. The other interfaces are what some can.
package osmem

// System gives and takes memory. Tests substitute one that fails.
type System interface {
	// Map returns zeroed memory that stays in place until Unmap.
	Map(size uintptr) ([]byte, error)
	// Unmap takes back exactly what one Map or Reserve returned.
	Unmap(mem []byte) error
	// Discard releases the physical pages behind mem, which stays usable, and
	// reports whether it now reads as zero.
	Discard(mem []byte) (zeroed bool, err error)
	// Huge asks for huge pages behind mem.
	Huge(mem []byte) error
	// PageSize returns the unit in which Discard works.
	PageSize() uintptr
}

// Committer is a System that charges for memory from Commit until Decommit, and
// whose Discard does not end the charge.
type Committer interface {
	// Reserve is Map for memory that must not be used before Commit.
	Reserve(size uintptr) ([]byte, error)
	// Commit makes mem usable. Parts that were usable keep what they hold.
	Commit(mem []byte) error
	// Decommit is Discard for memory that will not be used before Commit.
	Decommit(mem []byte) (zeroed bool, err error)
}

// Collapser is a System that makes huge pages by itself, and in doing so puts
// memory behind their parts that were discarded or never touched.
type Collapser interface {
	// NoHuge undoes Huge, and stops that. Huge pages that exist stay.
	NoHuge(mem []byte) error
}

// Populator is a System that can put physical pages behind memory before its
// first use, without changing what it holds.
type Populator interface {
	Populate(mem []byte) error
}
