package heap

import (
	"errors"
	"fmt"
)

// The types that can be fields of a struct have value receivers, so that encoding/json
// also finds these methods in a struct that it is given by value.

// MarshalJSON always fails, because the target can be read only in a scope.
func (Field[T]) MarshalJSON() ([]byte, error) { return nil, notJSON("Field") }

// MarshalJSON always fails, because the target can be read only in a scope.
func (WeakField[T]) MarshalJSON() ([]byte, error) { return nil, notJSON("WeakField") }

// MarshalJSON always fails, because the elements can be read only in a scope.
func (List[E]) MarshalJSON() ([]byte, error) { return nil, notJSON("List") }

// MarshalJSON always fails, because the entries can be read only in a scope.
func (*Map[K, V]) MarshalJSON() ([]byte, error) { return nil, notJSON("Map") }

// MarshalJSON always fails. Marshal the result of String instead.
func (*String) MarshalJSON() ([]byte, error) { return nil, notGoValue("a String", "String") }

// MarshalJSON always fails. Marshal the result of Slice instead.
func (*Array[E]) MarshalJSON() ([]byte, error) { return nil, notGoValue("an Array", "Slice") }

// MarshalJSON always fails, because Go knows nothing of the record's layout.
func (*Record) MarshalJSON() ([]byte, error) { return nil, notJSON("Record") }

// MarshalJSON always fails. Marshal the result of Cast instead.
func (*Any) MarshalJSON() ([]byte, error) {
	return nil, errors.New("rcheap: cannot marshal an Any, because it has no type; marshal the result of Cast")
}

func notGoValue(name, method string) error {
	return fmt.Errorf("rcheap: cannot marshal %s, because its contents are not part of the Go value; "+
		"marshal the result of its %s method", name, method)
}

func notJSON(name string) error {
	return fmt.Errorf("rcheap: cannot marshal a %s, because what it refers to can be read only through a Scope; "+
		"copy the data into a Go value and marshal that, or tag the field `json:\"-\"`", name)
}
