//go:build race

package osmem

// Default is pointer-free Go memory. The race detector ignores mapped memory
// and gives atomics there no ordering, so it would miss real races on object
// data and report false ones elsewhere.
var Default System = goMemory{}

type goMemory struct{ os native }

// Map asks the operating system first, because a failed make is fatal.
func (g goMemory) Map(size uintptr) ([]byte, error) {
	probe, err := g.os.Map(size)
	if err == nil {
		err = g.os.Unmap(probe)
	}
	if err != nil {
		return nil, err
	}
	return make([]byte, size), nil
}

func (goMemory) Unmap([]byte) error { return nil }

func (goMemory) Discard([]byte) (bool, error) { return false, nil }

func (goMemory) Huge([]byte) error { return nil }

func (g goMemory) PageSize() uintptr { return g.os.PageSize() }
