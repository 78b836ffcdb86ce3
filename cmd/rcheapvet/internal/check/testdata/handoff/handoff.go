package handoff

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/queue"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

func work(h *heap.Heap, n *Node) error {
	return h.Do(func(s *heap.Scope) error { n.Next.Load(s).ID++; return nil })
}

func worker(h *heap.Heap, jobs <-chan *Node, group *sync.WaitGroup) {
	defer group.Done()
	for n := range jobs {
		work(h, n)
	}
}

func spawn(h *heap.Heap, group *sync.WaitGroup, n *Node) { group.Go(func() { work(h, n) }) }

func spawnNew(h *heap.Heap, s *heap.Scope, group *sync.WaitGroup) { spawn(h, group, model.New(s)) }

// The receiver answers from within its scope, which then outlives the giver's.
func answeredTooSoon(h *heap.Heap, r heap.Ref[Node]) {
	jobs, ack := make(chan *Node), make(chan bool)
	go h.Do(func(s *heap.Scope) error {
		jobs <- r.Get(s) // want `object pointer escapes to a channel`
		<-ack
		return nil
	})
	n := <-jobs
	h.Do(func(s *heap.Scope) error {
		child := n.Next.Load(s)
		ack <- true
		child.ID++
		return nil
	})
}

func notAlwaysWaitedFor(ctx context.Context, h *heap.Heap, r heap.Ref[Node]) {
	var group sync.WaitGroup
	h.Do(func(s *heap.Scope) error {
		n := r.Get(s)
		group.Go(func() { work(h, n) }) // want `escapes to a goroutine that the scope does not always wait for`
		spawn(h, &group, n)             // want `escapes to a goroutine`
		spawnNew(h, s, &group)          // want `escapes to a goroutine`
		queue.Later(n, func(*Node) {})  // want `escapes to a goroutine`
		return nil
	})
	group.Wait()
	h.Do(func(s *heap.Scope) error {
		for n := range r.Get(s).Chain(s) {
			if n.ID < 0 {
				return errors.New("negative")
			}
			group.Go(func() { work(h, n) }) // want `escapes to a goroutine`
		}
		group.Wait()
		return nil
	})
	h.Do(func(s *heap.Scope) error {
		n, done := r.Get(s), make(chan error, 1)
		go func() { done <- work(h, n) }() // want `escapes to a goroutine`
		select {
		case err := <-done:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	h.Do(func(s *heap.Scope) error {
		n, results := r.Get(s), make(chan error, 2)
		for range 2 {
			go func() { results <- work(h, n) }() // want `escapes to a goroutine`
		}
		for range 2 {
			if err := <-results; err != nil {
				return err
			}
		}
		return nil
	})
	h.Do(func(s *heap.Scope) error {
		jobs := make(chan *Node)
		go worker(h, jobs, &group) // want `escapes to a goroutine`
		jobs <- r.Get(s)
		return nil
	})
}

func doneTooSoon(h *heap.Heap, s *heap.Scope) {
	var group sync.WaitGroup
	n := model.New(s)
	group.Add(2)
	go func() { // want `escapes to a goroutine`
		h.Do(func(inner *heap.Scope) error {
			defer group.Done()
			n.Next.Load(inner).ID++
			return nil
		})
	}()
	go func() { // want `escapes to a goroutine`
		group.Done()
		work(h, n)
	}()
	group.Go(func() { model.New(s) }) // want `Scope escapes to a goroutine`
	group.Wait()
}

func fromTheWorkersScope(h *heap.Heap, s *heap.Scope) {
	n, results := model.New(s), make(chan *Node, 1)
	var group errgroup.Group
	group.Go(func() error {
		return h.Do(func(own *heap.Scope) error {
			results <- n.Next.Load(own) // want `object pointer escapes to a channel`
			return nil
		})
	})
	group.Wait()
}

func waitedFor(h *heap.Heap, r heap.Ref[Node]) {
	h.Do(func(s *heap.Scope) error {
		var group sync.WaitGroup
		for n := range r.Get(s).Chain(s) {
			group.Go(func() { work(h, n) })
			group.Add(1)
			go func(n *Node) {
				defer group.Done()
				work(h, n)
			}(n)
			spawn(h, &group, n)
		}
		spawnNew(h, s, &group)
		group.Wait()
		return nil
	})
	h.Do(func(s *heap.Scope) error {
		var group errgroup.Group
		n := r.Get(s)
		group.Go(func() error { return work(h, n) })
		if err := group.Wait(); err != nil {
			return err
		}
		group.Go(func() error { return work(h, n) })
		return group.Wait()
	})
	h.Do(func(s *heap.Scope) error {
		n, done := r.Get(s), make(chan error)
		queue.Parallel([]*Node{n}, func(n *Node) { work(h, n) })
		go func() { done <- work(h, n) }()
		return <-done
	})
	h.Do(func(s *heap.Scope) error {
		var group sync.WaitGroup
		defer group.Wait()
		jobs := make(chan *Node)
		defer close(jobs)
		group.Add(1)
		go worker(h, jobs, &group)
		for n := range r.Get(s).Chain(s) {
			if n.ID < 0 {
				return errors.New("negative")
			}
			jobs <- n
		}
		return nil
	})
}

type job struct {
	node *Node
	done chan error
}

// The workers outlive the scope, but answer only when their own has ended.
func standingPool(h *heap.Heap, r heap.Ref[Node]) error {
	jobs := make(chan job)
	go func() {
		for j := range jobs {
			j.done <- work(h, j.node)
		}
	}()
	return h.Do(func(s *heap.Scope) error {
		done := make(chan error)
		jobs <- job{r.Get(s), done}
		return <-done
	})
}

func channelFromOutside(h *heap.Heap, r heap.Ref[Node], jobs chan *Node) error {
	var group errgroup.Group
	group.Go(func() error { return work(h, <-jobs) })
	return h.Do(func(s *heap.Scope) error {
		jobs <- r.Get(s)
		return group.Wait()
	})
}
