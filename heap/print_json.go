package heap

import "fmt"

// The receivers are values so that encoding/json also finds these methods in a
// struct that it is given by value.

// MarshalJSON always fails, because the target can be read only in a scope.
func (Field[T]) MarshalJSON() ([]byte, error) { return nil, notJSON("Field") }

// MarshalJSON always fails, because the target can be read only in a scope.
func (WeakField[T]) MarshalJSON() ([]byte, error) { return nil, notJSON("WeakField") }

// MarshalJSON always fails, because the elements can be read only in a scope.
func (List[E]) MarshalJSON() ([]byte, error) { return nil, notJSON("List") }

func notJSON(name string) error {
	return fmt.Errorf("rcheap: cannot marshal a %s, because what it refers to can be read only through a Scope; "+
		"copy the data into a Go value and marshal that, or tag the field `json:\"-\"`", name)
}
