// Package queue stands for a user's helpers that know nothing of package heap.
package queue

import (
	"iter"
	"sync"
)

type Queue[T any] struct{ items []T }

func (q *Queue[T]) Push(item T) { q.items = append(q.items, item) }

func (q *Queue[T]) PushAll(items []T) { q.items = append(q.items, items...) }

func (q *Queue[T]) Last() T { return q.items[len(q.items)-1] }

func (q *Queue[T]) Len() int { return len(q.items) }

func Filter[T any](all iter.Seq[T], keep func(T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		for item := range all {
			if keep(item) && !yield(item) {
				return
			}
		}
	}
}

func Parallel[T any](items []T, work func(T)) {
	var group sync.WaitGroup
	for _, item := range items {
		group.Go(func() { work(item) })
	}
	group.Wait()
}

func Later[T any](item T, work func(T)) { go work(item) }

// ByRank is for container/heap.
type ByRank []any

func (r ByRank) Len() int           { return len(r) }
func (r ByRank) Less(i, j int) bool { return i < j }
func (r ByRank) Swap(i, j int)      { r[i], r[j] = r[j], r[i] }
func (r *ByRank) Push(item any)     { *r = append(*r, item) }
func (r *ByRank) Pop() (item any) {
	item, *r = (*r)[len(*r)-1], (*r)[:len(*r)-1]
	return item
}
