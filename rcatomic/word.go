// Package rcatomic defines the header word of a reference-counted object, the
// atomic transitions on it, and the layout of an object in memory.
//
// Programs that only want a heap import package heap instead.
package rcatomic

// Word is the value of a header:
//
//	bits  0-31  strong count
//	bit     32  static
//	bits 33-48  weak count
//	bits 49-63  flags
//
// The strong references together own one weak count, which is given up when
// the object dies.
type Word uint64

const (
	// MaxStrong is the top of the strong count. A count that reaches it stays
	// there, so the object is kept for good rather than freed too early.
	MaxStrong = 1<<32 - 1

	weakShift      = 33
	maxWeak        = 1<<16 - 1
	oneWeak   Word = 1 << weakShift
)

// The static bit and the flags.
const (
	// Static marks an object whose counts no longer change.
	Static Word = 1 << 32
	// Spilled says that part of the weak count is in a side table.
	Spilled Word = 1 << 49
	// Buffered says that a root buffer names the object, and Deferred that some
	// other list of its host's does. Each holds its memory.
	Buffered Word = 1 << 50
	Deferred Word = 1 << 51
	// Held says that the object has a holder outside the heap, so it is alive
	// whatever points at it. See Header.Hold.
	Held Word = 1 << 52
	// Suspect marks an object whose fate is being decided. An upgrade of it has to
	// wait for the answer.
	Suspect Word = 1 << 53
	// Dead marks a condemned object that waiting decrements still name.
	Dead Word = 1 << 54
	// Tried marks the root of a trial. Strong decrements on it have to wait until
	// the trial has ended.
	Tried Word = 1 << 55
	// Moved marks an array whose references have passed to another. It still shows
	// them, but owns none.
	Moved Word = 1 << 56
	// Young marks an object with no counts. The other bits of such a header
	// belong to the scope that allocated it.
	Young Word = 1 << 63
)

// Unique is the header of an object with one strong reference and nothing else.
const Unique = 1 | oneWeak

// Strong returns the strong count.
func (w Word) Strong() uint32 { return uint32(w) }

// Weak returns the part of the weak count that is in the header.
func (w Word) Weak() uint32 { return uint32(w>>weakShift) & maxWeak }

// Alive reports whether the object is counted and has not died.
func (w Word) Alive() bool { return w.Strong() != 0 && w&(Dead|Young) == 0 }

// Immortal reports whether the strong count has stopped changing.
func (w Word) Immortal() bool { return w&Static != 0 || w.Strong() == MaxStrong }

// Watched reports whether a live object has weak references.
func (w Word) Watched() bool { return w&(maxWeak<<weakShift|Spilled) > oneWeak }

// Unused reports whether nothing holds the object's memory any more. The
// transition that makes this true is the one that frees it.
func (w Word) Unused() bool { return w&^(Suspect|Dead|Moved) == 0 }
