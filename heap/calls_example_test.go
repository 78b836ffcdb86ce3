package heap_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rcheap/rcheap/heap"
)

// inScope runs the body of an example in a heap of its own.
func inScope(body func(s *heap.Scope)) {
	h, err := heap.New(heap.Config{})
	check(err)
	check(h.Do(func(s *heap.Scope) error { body(s); return nil }))
	check(h.Close())
}

func ExampleEval() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	name, err := heap.Eval(h, func(s *heap.Scope) (heap.Ref[heap.String], error) {
		return heap.Retain(s, heap.NewString(s, "Ada")), nil
	})
	check(err)
	defer name.Release()
	fmt.Println(heap.Eval(h, func(s *heap.Scope) (string, error) { return name.Get(s).String(), nil }))
	// Output: Ada <nil>
}

func ExampleList_Insert() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[int]](s)
		*l.Append(s) = 2
		*l.Insert(s, 0) = 1
		fmt.Println(l.Slice(s))
	})
	// Output: [1 2]
}

func ExampleList_Delete() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[int]](s)
		for i := range 5 {
			*l.Append(s) = i
		}
		l.Delete(s, 1, 3)
		fmt.Println(l.Slice(s))
	})
	// Output: [0 3 4]
}

// Where order does not matter, Swap and Truncate remove an element in constant time.
func ExampleList_Swap() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[int]](s)
		for i := range 5 {
			*l.Append(s) = i
		}
		l.Swap(s, 1, l.Len()-1)
		l.Truncate(s, l.Len()-1)
		fmt.Println(l.Slice(s))
	})
	// Output: [0 4 2 3]
}

func ExampleList_SortFunc() {
	type player struct {
		Score int
		Name  heap.Field[heap.String]
	}
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[player]](s)
		for name, score := range map[string]int{"Ada": 7, "Bo": 9, "Cy": 4} {
			p := l.Append(s)
			p.Score = score
			p.Name.Store(s, heap.NewString(s, name))
		}
		l.SortFunc(s, func(a, b *player) int { return cmp.Compare(b.Score, a.Score) })
		for _, p := range l.All(s) {
			fmt.Println(p.Name.Load(s), p.Score)
		}
	})
	// Output:
	// Bo 9
	// Ada 7
	// Cy 4
}

func ExampleList_Grow() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[int]](s)
		l.Grow(s, 100)
		first := l.Append(s)
		for range 99 {
			l.Append(s)
		}
		*first = 7 // still part of the list, which has not had to grow
		fmt.Println(*l.At(s, 0))
	})
	// Output: 7
}

func ExampleList_Clip() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[int]](s)
		for i := range 1000 {
			*l.Append(s) = i
		}
		l.Truncate(s, 3)
		l.Clip(s) // or it would keep room for a thousand
		fmt.Println(l.Slice(s))
	})
	// Output: [0 1 2]
}

func ExampleList_All() {
	inScope(func(s *heap.Scope) {
		l := heap.Alloc[heap.List[heap.Field[heap.String]]](s)
		l.Append(s).Store(s, heap.NewString(s, "north"))
		l.Append(s).Store(s, heap.NewString(s, "south"))
		for i, name := range l.All(s) {
			fmt.Println(i, name.Load(s))
		}
	})
	// Output:
	// 0 north
	// 1 south
}

func ExampleArray_All() {
	inScope(func(s *heap.Scope) {
		squares := heap.NewArray[int](s, 4)
		for i, square := range squares.All() {
			*square = i * i
		}
		fmt.Println(squares.Slice())
	})
	// Output: [0 1 4 9]
}

func ExampleArrayOf() {
	inScope(func(s *heap.Scope) {
		fmt.Println(heap.ArrayOf(s, []float64{0.5, 2}).Slice())
	})
	// Output: [0.5 2]
}

func ExampleStringOf() {
	inScope(func(s *heap.Scope) {
		buffer := []byte("first")
		text := heap.StringOf(s, buffer)
		copy(buffer, "later")
		fmt.Println(text)
	})
	// Output: first
}

func ExampleCopy() {
	inScope(func(s *heap.Scope) {
		original := heap.Alloc[Node](s)
		original.Next.Store(s, heap.Alloc[Node](s))
		twin := heap.Copy(s, original)
		twin.ID = 1
		fmt.Println(original.ID, twin.ID, twin.Next.Load(s) == original.Next.Load(s))
	})
	// Output: 0 1 true
}

func ExampleSprint() {
	inScope(func(s *heap.Scope) {
		a, b := heap.Alloc[Node](s), heap.Alloc[Node](s)
		a.ID, b.ID = 10, 20
		a.Next.Store(s, b)
		b.Next.Store(s, a)
		b.Parent.Store(s, a)
		fmt.Println(heap.Sprint(s, a, 3))
	})
	// Output:
	// heap_test.Node#1 {
	//   ID: 10
	//   Next: heap_test.Node#2 {
	//     ID: 20
	//     Next: heap_test.Node#1 (cycle)
	//     Parent: weak heap_test.Node#1
	//   }
	//   Parent: nil
	// }
}

func ExampleField_MarshalJSON() {
	inScope(func(s *heap.Scope) {
		_, err := json.Marshal(heap.Alloc[Node](s))
		fmt.Println(errors.Unwrap(err))
	})
	// Output: rcheap: cannot marshal a Field, because what it refers to can be read only through a Scope; copy the data into a Go value and marshal that, or tag the field `json:"-"`
}
