package page

import (
	"sync"
	"time"

	"github.com/rcheap/rcheap/heap"
)

const (
	// After a walk the census rests for restFactor times as long as the walk
	// took, and for at least shortestRest. So any number of visitors cost at
	// most 2% of one core.
	shortestRest = 2 * time.Second
	restFactor   = 50

	mostTypes = 100
)

// census counts live objects by type. That walks the heap, so it keeps each
// answer for a while.
type census struct {
	walk func() []heap.TypeStats

	mu          sync.Mutex // guards the rest, and is held during a walk
	list        typeList
	taken, next time.Time
}

type typeList struct {
	Types []typeRow `json:"types"` // the largest, at most mostTypes
	Count int       `json:"count"` // of all types
	Bytes uint64    `json:"bytes"` // of all types
	Age   float64   `json:"age"`   // seconds since the walk
}

type typeRow struct {
	Name    string `json:"name"`
	Objects uint64 `json:"objects"`
	Bytes   uint64 `json:"bytes"`
}

func (c *census) latest() typeList {
	c.mu.Lock()
	defer c.mu.Unlock()
	if start := time.Now(); !start.Before(c.next) {
		c.list = listTypes(c.walk())
		c.taken = time.Now()
		c.next = c.taken.Add(max(shortestRest, restFactor*c.taken.Sub(start)))
	}
	list := c.list
	list.Age = time.Since(c.taken).Seconds()
	return list
}

func listTypes(types []heap.TypeStats) typeList {
	list := typeList{Types: []typeRow{}, Count: len(types)}
	for i, t := range types {
		list.Bytes += t.Bytes
		if i < mostTypes {
			list.Types = append(list.Types, typeRow{Name: t.Name, Objects: t.Objects, Bytes: t.Bytes})
		}
	}
	return list
}
