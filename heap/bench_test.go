package heap_test

import (
	"runtime"
	"testing"
	"weak"

	. "github.com/rcheap/rcheap/heap"
)

// inScopes runs step b.N times, a thousand to each scope, so that the figure is
// that of the step with its share of the work that the scope leaves.
func inScopes(b *testing.B, h *Heap, prepare func(*Scope) (step func())) {
	b.ReportAllocs()
	b.ResetTimer()
	for left := b.N; left > 0; left -= 1000 {
		do(b, h, func(s *Scope) {
			step := prepare(s)
			for range min(left, 1000) {
				step()
			}
		})
	}
}

// benchRing returns a heap that holds a ring of two.
func benchRing(b *testing.B) (*Heap, Ref[node]) {
	h := testHeap(b, Config{})
	var head Ref[node]
	do(b, h, func(s *Scope) { head = Retain(s, ring(s, 0, 2)) })
	b.Cleanup(head.Release)
	return h, head
}

func nothing(*Scope) error { return nil }

func BenchmarkHeapDo(b *testing.B) {
	h := testHeap(b, Config{})
	for b.Loop() {
		_ = h.Do(nothing)
	}
}

func BenchmarkHeapDoParallel(b *testing.B) {
	h := testHeap(b, Config{})
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			_ = h.Do(nothing)
		}
	})
}

func BenchmarkMutatorDo(b *testing.B) {
	m := testHeap(b, Config{}).Mutator()
	defer m.Close()
	for b.Loop() {
		_ = m.Do(nothing)
	}
}

func BenchmarkNestedDo(b *testing.B) {
	inScopes(b, testHeap(b, Config{}), func(s *Scope) func() { return func() { _ = s.Do(nothing) } })
}

func BenchmarkAlloc(b *testing.B) {
	inScopes(b, testHeap(b, Config{}), func(s *Scope) func() { return func() { Alloc[node](s) } })
}

func BenchmarkNewString(b *testing.B) {
	inScopes(b, testHeap(b, Config{}), func(s *Scope) func() { return func() { NewString(s, "session:12345678") } })
}

func BenchmarkLoad(b *testing.B) {
	h, head := benchRing(b)
	inScopes(b, h, func(s *Scope) func() {
		n := head.Get(s)
		return func() { n = n.Next.Load(s) }
	})
}

func BenchmarkStoreYoung(b *testing.B) {
	inScopes(b, testHeap(b, Config{}), func(s *Scope) func() {
		n := Alloc[node](s)
		return func() { n.Next.Store(s, n) }
	})
}

func BenchmarkStoreShared(b *testing.B) {
	h, head := benchRing(b)
	inScopes(b, h, func(s *Scope) func() {
		owner := head.Get(s)
		this, other := owner, owner.Next.Load(s)
		return func() {
			owner.Prev.Store(s, this)
			this, other = other, this
		}
	})
}

func BenchmarkPublishAndFree(b *testing.B) {
	h, head := benchRing(b)
	inScopes(b, h, func(s *Scope) func() {
		owner := head.Get(s)
		return func() { owner.Prev.Store(s, Alloc[node](s)) }
	})
}

func BenchmarkRefGet(b *testing.B) {
	h, head := benchRing(b)
	inScopes(b, h, func(s *Scope) func() { return func() { head.Get(s) } })
}

func BenchmarkRefCloneAndRelease(b *testing.B) {
	_, head := benchRing(b)
	for b.Loop() {
		head.Clone().Release()
	}
}

func BenchmarkUpgrade(b *testing.B) {
	b.Run("WeakField", func(b *testing.B) {
		h, head := benchRing(b)
		inScopes(b, h, func(s *Scope) func() {
			n := head.Get(s)
			other := n.Next.Load(s)
			n.Parent.Store(s, other)
			other.Parent.Store(s, n)
			return func() { n = n.Parent.Upgrade(s) }
		})
	})
	b.Run("Weak", func(b *testing.B) {
		_, head := benchRing(b)
		w := head.Downgrade()
		defer w.Release()
		for b.Loop() {
			r, _ := w.Upgrade()
			r.Release()
		}
	})
	b.Run("weak.Pointer", func(b *testing.B) {
		target := new([4]uint64)
		w := weak.Make(target)
		for b.Loop() {
			w.Value()
		}
		runtime.KeepAlive(target)
	})
}

// BenchmarkMakeWeak allocates an object and makes a weak reference to it.
func BenchmarkMakeWeak(b *testing.B) {
	b.Run("WeakField", func(b *testing.B) {
		h, head := benchRing(b)
		inScopes(b, h, func(s *Scope) func() {
			owner := head.Get(s)
			return func() { owner.Parent.Store(s, Alloc[node](s)) }
		})
	})
	b.Run("weak.Pointer", func(b *testing.B) {
		for b.Loop() {
			weak.Make(new([4]uint64))
		}
	})
}
