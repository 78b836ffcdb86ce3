package heap_test

import (
	"errors"
	"fmt"
	"log"
	"sync"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap"
)

// Node is the object of most examples.
type Node struct {
	ID     uint64
	Next   heap.Field[Node]     // owns its target
	Parent heap.WeakField[Node] // does not
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var head heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		a, b := heap.Alloc[Node](s), heap.Alloc[Node](s)
		a.Next.Store(s, b)
		b.Next.Store(s, a) // a cycle
		head = heap.Retain(s, a)
		return nil
	}))
	fmt.Println("live:", h.Stats().LiveObjects)

	head.Release()
	h.Collect() // or wait for the heap to do it
	fmt.Println("live:", h.Stats().LiveObjects)
	// Output:
	// live: 2
	// live: 0
}

func ExampleConfig_limit() {
	h, err := heap.New(heap.Config{Limit: 1 << 20})
	check(err)
	defer func() { check(h.Close()) }()

	for _, size := range []int{2 << 20, 1 << 10} {
		err := h.Do(func(s *heap.Scope) error {
			heap.NewArray[byte](s, size)
			return nil
		})
		fmt.Println(size, "bytes refused:", errors.Is(err, heap.ErrLimit))
	}
	// Output:
	// 2097152 bytes refused: true
	// 1024 bytes refused: false
}

// What a scope allocated and nothing kept is freed when it ends, cycles too.
func ExampleHeap_Do() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	err = h.Do(func(s *heap.Scope) error {
		n := heap.Alloc[Node](s)
		n.Next.Store(s, n)
		return errors.New("changed my mind")
	})
	fmt.Println(err)
	fmt.Println("freed by the scope:", h.Stats().FreedByScope)
	// Output:
	// changed my mind
	// freed by the scope: 1
}

func ExampleHeap_Collect() {
	h, err := heap.New(heap.Config{Mode: heap.Manual})
	check(err)
	defer func() { check(h.Close()) }()

	check(h.Do(func(s *heap.Scope) error {
		n := heap.Alloc[Node](s)
		n.Next.Store(s, n)
		heap.Retain(s, n).Release() // now it has a count, which its own field keeps up
		return nil
	}))
	fmt.Println("live:", h.Stats().LiveObjects)
	fmt.Println("collected:", h.Collect().Freed)
	// Output:
	// live: 1
	// collected: 1
}

func ExampleHeap_Types() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	check(h.Do(func(s *heap.Scope) error {
		heap.Static(s, heap.NewString(s, "name"))
		heap.Static(s, heap.Alloc[Node](s)).Next.Store(s, heap.Alloc[Node](s))
		return nil
	}))
	for _, t := range h.Types() {
		fmt.Println(t.Name, t.Objects, t.Bytes)
	}
	// Output:
	// heap_test.Node 2 80
	// heap.String 1 32
}

func ExampleLeakError() {
	h, err := heap.New(heap.Config{})
	check(err)

	var forgotten []heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		forgotten = append(forgotten, heap.Retain(s, heap.Alloc[Node](s)))
		return nil
	}))
	if leak, ok := errors.AsType[*heap.LeakError](h.Close()); ok {
		fmt.Println(leak.Refs)
	}
	// Output: map[heap_test.Node:1]
}

func ExampleMutator() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var hits heap.Ref[atomic.Uint64]
	check(h.Do(func(s *heap.Scope) error {
		hits = heap.Retain(s, heap.Alloc[atomic.Uint64](s))
		return nil
	}))
	defer hits.Release()

	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			m := h.Mutator() // one for each goroutine
			defer m.Close()
			for range 1000 {
				check(m.Do(func(s *heap.Scope) error {
					hits.Get(s).Add(1)
					return nil
				}))
			}
		})
	}
	workers.Wait()
	check(h.Do(func(s *heap.Scope) error {
		fmt.Println(hits.Get(s).Load())
		return nil
	}))
	// Output: 4000
}

// A nested scope for each turn keeps a long loop in constant memory.
func ExampleScope_Do() {
	h, err := heap.New(heap.Config{Limit: 1 << 20})
	check(err)
	defer func() { check(h.Close()) }()

	check(h.Do(func(s *heap.Scope) error {
		found := heap.Alloc[Node](s)
		for id := range uint64(100_000) {
			err := s.Do(func(s *heap.Scope) error {
				n := heap.Alloc[Node](s)
				if n.ID = id; id*id == 1369 {
					found.Next.Store(s, n) // so this one survives
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
		fmt.Println(found.Next.Load(s).ID)
		return nil
	}))
	// Output: 37
}

func ExampleKeep() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	check(h.Do(func(outer *heap.Scope) error {
		var label *heap.String
		check(outer.Do(func(s *heap.Scope) error {
			whole := heap.Concat(s, heap.NewString(s, "row "), heap.FormatInt(s, 42))
			label = heap.Keep(outer, whole) // its two parts go with s
			return nil
		}))
		fmt.Println(label.View())
		return nil
	}))
	// Output: row 42
}

func ExampleRegister() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	type User struct{ Name string }
	fmt.Println(heap.Register[Node](h))
	fmt.Println(heap.Register[User](h))
	// Output:
	// <nil>
	// rcheap: cannot allocate heap_test.User: field Name is a string, which points into Go's heap; use heap.Field[heap.String]
}

func ExampleOnRelease() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	type File struct{ FD int }
	check(heap.OnRelease(h, func(f *File) { fmt.Println("closing", f.FD) }))

	var file heap.Ref[File]
	check(h.Do(func(s *heap.Scope) error {
		f := heap.Alloc[File](s)
		f.FD = 7
		file = heap.Retain(s, f)
		return nil
	}))
	fmt.Println("releasing")
	file.Release()
	fmt.Println("released")
	// Output:
	// releasing
	// closing 7
	// released
}

// A stack that goroutines push on without a lock.
func ExampleField_CompareAndSwap() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var stack heap.Ref[heap.Field[Node]]
	check(h.Do(func(s *heap.Scope) error {
		stack = heap.Retain(s, heap.Alloc[heap.Field[Node]](s))
		return nil
	}))
	defer stack.Release()

	var pushers sync.WaitGroup
	for id := range uint64(10) {
		pushers.Go(func() {
			check(h.Do(func(s *heap.Scope) error {
				top, n := stack.Get(s), heap.Alloc[Node](s)
				n.ID = id
				for {
					old := top.Load(s)
					n.Next.Store(s, old)
					if top.CompareAndSwap(s, old, n) {
						return nil
					}
				}
			}))
		})
	}
	pushers.Wait()

	var sum uint64
	check(h.Do(func(s *heap.Scope) error {
		for n := stack.Get(s).Load(s); n != nil; n = n.Next.Load(s) {
			sum += n.ID
		}
		return nil
	}))
	fmt.Println(sum)
	// Output: 45
}

func ExampleField_Move() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var first, second heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		first, second = heap.Retain(s, heap.Alloc[Node](s)), heap.Retain(s, heap.Alloc[Node](s))
		return nil
	}))
	defer first.Release()
	check(h.Do(func(s *heap.Scope) error {
		first.Get(s).Next.Move(s, second) // second needs no Release now
		return nil
	}))
	stats := h.Stats()
	fmt.Println(stats.LiveObjects, "objects,", stats.HeldRefs, "Ref")
	// Output: 2 objects, 1 Ref
}

func ExampleWeakField() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var parent, child heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		p, c := heap.Alloc[Node](s), heap.Alloc[Node](s)
		p.Next.Store(s, c)
		c.Parent.Store(s, p)
		parent, child = heap.Retain(s, p), heap.Retain(s, c)
		return nil
	}))
	defer child.Release()

	show := func(s *heap.Scope) error {
		fmt.Println("has a parent:", child.Get(s).Parent.Upgrade(s) != nil)
		return nil
	}
	check(h.Do(show))
	parent.Release()
	check(h.Do(show))
	// Output:
	// has a parent: true
	// has a parent: false
}

func ExampleRef() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	names := map[int]heap.Ref[heap.String]{} // Go's collector does not scan it
	check(h.Do(func(s *heap.Scope) error {
		names[1] = heap.Retain(s, heap.NewString(s, "one"))
		return nil
	}))
	mine := names[1].Clone() // a second owner
	defer mine.Release()
	names[1].Release()
	delete(names, 1)

	check(h.Do(func(s *heap.Scope) error {
		fmt.Println(mine.Get(s).String())
		return nil
	}))
	// Output: one
}

func ExampleRef_Edit() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var current heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		current = heap.Retain(s, heap.Alloc[Node](s))
		return nil
	}))
	increment := func(s *heap.Scope) error {
		current.Edit(s).ID++
		return nil
	}
	check(h.Do(increment)) // in place
	fmt.Println("allocated:", h.Stats().Allocated)

	snapshot := current.Clone()
	check(h.Do(increment)) // in a copy
	fmt.Println("allocated:", h.Stats().Allocated)

	check(h.Do(func(s *heap.Scope) error {
		fmt.Println(snapshot.Get(s).ID, current.Get(s).ID)
		return nil
	}))
	snapshot.Release()
	current.Release()
	// Output:
	// allocated: 1
	// allocated: 2
	// 1 2
}

func ExampleWeak() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var owner heap.Ref[Node]
	check(h.Do(func(s *heap.Scope) error {
		owner = heap.Retain(s, heap.Alloc[Node](s))
		return nil
	}))
	weak := owner.Downgrade()
	defer weak.Release()

	show := func() {
		r, alive := weak.Upgrade()
		defer r.Release()
		fmt.Println("alive:", alive)
	}
	show()
	owner.Release()
	show()
	// Output:
	// alive: true
	// alive: false
}

func ExampleStatic() {
	h, err := heap.New(heap.Config{})
	check(err)

	var unknown *heap.String
	check(h.Do(func(s *heap.Scope) error {
		unknown = heap.Static(s, heap.NewString(s, "unknown"))
		return nil
	}))
	fmt.Println(unknown.String()) // good until Close
	fmt.Println(h.Close())        // and no leak
	// Output:
	// unknown
	// <nil>
}

func ExampleString() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	var kept string
	check(h.Do(func(s *heap.Scope) error {
		label := heap.Concat(s, heap.NewString(s, "row "), heap.FormatInt(s, 42))
		fmt.Println(label.Len(), label.View() == "row 42") // View copies nothing
		kept = label.String()                              // a copy may leave the scope
		return nil
	}))
	fmt.Println(kept)
	// Output:
	// 6 true
	// row 42
}

func ExampleArray() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	check(h.Do(func(s *heap.Scope) error {
		primes := heap.NewArray[int](s, 4)
		copy(primes.Slice(), []int{2, 3, 5, 7})

		names := heap.NewArray[heap.Field[heap.String]](s, primes.Len())
		for i, prime := range primes.Slice() {
			names.At(i).Store(s, heap.FormatInt(s, int64(prime)))
		}
		fmt.Printf("%v %q\n", primes.Slice(), names.At(3).Load(s).View())
		return nil
	}))
	// Output: [2 3 5 7] "7"
}

func ExampleList() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	type Tree struct {
		Value    int
		Children heap.List[heap.Field[Tree]]
	}
	check(h.Do(func(s *heap.Scope) error {
		root := heap.Alloc[Tree](s)
		for value := range 5 {
			child := heap.Alloc[Tree](s)
			child.Value = 10 * value
			root.Children.Append(s).Store(s, child)
		}
		root.Children.Truncate(s, 3)
		for i := range root.Children.Len() {
			fmt.Println(root.Children.At(s, i).Load(s).Value)
		}
		return nil
	}))
	// Output:
	// 0
	// 10
	// 20
}

func ExampleAny() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	type Box struct{ Value heap.Field[heap.Any] }
	check(h.Do(func(s *heap.Scope) error {
		box := heap.Alloc[Box](s)
		box.Value.Store(s, heap.Erase(heap.NewString(s, "text")))

		value := box.Value.Load(s)
		_, isNode := heap.Cast[Node](value)
		text, isString := heap.Cast[heap.String](value)
		fmt.Println(value.TypeName(), isNode, isString, text.View())
		return nil
	}))
	// Output: heap.String false true text
}

func ExampleNewLayout() {
	h, err := heap.New(heap.Config{})
	check(err)
	defer func() { check(h.Close()) }()

	// What a compiler might emit for: class City { population int64; name String }
	const population, name = 0, 8
	city, err := heap.NewLayout("City", 16, []int{name}, nil)
	check(err)

	check(h.Do(func(s *heap.Scope) error {
		r := heap.NewRecord(s, city)
		*heap.Data[int64](r, population) = 1200
		r.Field(name).Store(s, heap.Erase(heap.NewString(s, "Smallville")))
		fmt.Println(r.Layout().Name(), *heap.Data[int64](r, population), r.Field(name).Load(s).TypeName())
		return nil
	}))
	// Output: City 1200 heap.String
}
