package cell

// Problem is a reason why a pointer cannot be used as an object.
type Problem uint8

// The problems.
const (
	Good Problem = iota
	GoPointer
	OtherHeap
	Interior
	OtherType
	OtherScope
	Freed
)

// String names the mistake and the cure.
func (p Problem) String() string {
	return [...]string{
		GoPointer:  "a Go pointer, which is not in the heap; allocate the object with heap.Alloc",
		OtherHeap:  "an object of another heap; copy its data into an object of this one",
		Interior:   "a pointer into the middle of an object; use the whole object, or make the part an object of its own",
		OtherType:  "a pointer to the first field of an object (the middle of an object) or one converted from another type; use the whole object as it was allocated",
		OtherScope: "an object of another scope, which is not open here or has ended; Retain it there, or nest with Scope.Do",
		Freed:      "an object that was freed after its scope ended; keep it with Retain or in a Field",
	}[p]
}

// Refuse panics if there is a problem. The action reads as in "cannot use".
func (p Problem) Refuse(action string) {
	if p != Good {
		panic("rcheap: cannot " + action + " " + p.String())
	}
}
