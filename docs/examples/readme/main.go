// Command readme is the example in the project's README.
package main

import (
	"fmt"
	"log"

	"github.com/rcheap/rcheap/heap"
)

type session struct {
	UserID uint64
	Token  heap.Field[heap.String] // owns its target
}

// cache is safe from any goroutine, and gives Go's collector nothing to scan.
type cache struct {
	heap     *heap.Heap
	sessions heap.Ref[heap.Map[string, session]]
}

func (c cache) put(id string, user uint64, token string) error {
	return c.heap.Do(func(s *heap.Scope) error {
		p := heap.Alloc[session](s)
		p.UserID = user
		p.Token.Store(s, heap.NewString(s, token))
		c.sessions.Get(s).Store(s, id, p) // frees the session that it replaces
		return nil
	})
}

func (c cache) token(id string) (string, error) {
	return heap.Eval(c.heap, func(s *heap.Scope) (string, error) {
		p := c.sessions.Get(s).Load(s, id) // takes no lock, and is good until s ends
		if p == nil {
			return "", fmt.Errorf("no session %q", id)
		}
		return p.Token.Load(s).String(), nil
	})
}

func newCache(h *heap.Heap) (cache, error) {
	return heap.Eval(h, func(s *heap.Scope) (cache, error) {
		return cache{h, heap.Retain(s, heap.NewMap[string, session](s))}, nil
	})
}

func main() {
	h, err := heap.New(heap.Config{})
	check(err)
	c, err := newCache(h)
	check(err)
	check(c.put("a1", 7, "old"))
	check(c.put("a1", 7, "new"))
	token, err := c.token("a1")
	check(err)
	fmt.Printf("token %s, %d objects freed\n", token, h.Stats().Freed)
	c.sessions.Release()
	check(h.Close())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
