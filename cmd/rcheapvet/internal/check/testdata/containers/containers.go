package containers

import (
	pq "container/heap"
	"container/list"
	"container/ring"
	"context"
	"maps"
	"slices"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/queue"
	"github.com/rcheap/rcheap/heap"
)

type Node = model.Node

type entry struct {
	key  string
	node *Node
}

type cache struct {
	order  *list.List
	ranks  queue.ByRank
	recent *ring.Ring
	nodes  queue.Queue[*Node]
	bytes  queue.Queue[byte]
	shards [4]shard
	ctx    context.Context
}

type shard struct{ byName map[string]*Node }

func (c *cache) shard(id int) *shard { return &c.shards[id%4] }

func (c *cache) touch(key string) { c.order.PushFront(&entry{key: key}) }

func outliving(h *heap.Heap, c *cache) {
	h.Do(func(s *heap.Scope) error {
		n := model.New(s)
		c.order.PushBack(n)                                     // want `object pointer escapes to c`
		c.touch(n.Label(s))                                     // want `string view escapes to c`
		c.order.Front().Value.(*entry).node = n                 // want `object pointer escapes to c`
		pq.Push(&c.ranks, entry{node: n})                       // want `object pointer escapes to c`
		c.recent.Next().Value = n                               // want `object pointer escapes to c`
		c.nodes.Push(n)                                         // want `object pointer escapes to c`
		c.shard(n.ID).byName["n"] = n                           // want `object pointer escapes to c`
		maps.Copy(c.shards[0].byName, map[string]*Node{"n": n}) // want `object pointer escapes to c`
		c.ctx = context.WithValue(c.ctx, entry{}, n)            // want `object pointer escapes to c`

		c.touch(n.Describe(s))
		c.bytes.PushAll(n.Digest[:])
		pq.Push(&c.ranks, n.ID)
		return nil
	})
}

func local(h *heap.Heap) (best *Node, id int) {
	h.Do(func(s *heap.Scope) error {
		n, order, ranks, nodes := model.New(s), list.New(), &queue.ByRank{}, queue.Queue[*Node]{}
		order.PushBack(n)
		pq.Push(ranks, n)
		nodes.Push(n)
		id = order.Front().Value.(*Node).ID + pq.Pop(ranks).(*Node).ID + nodes.Len()
		best = order.Remove(order.Front()).(*Node)                                     // want `object pointer escapes to best`
		best = pq.Pop(ranks).(*Node)                                                   // want `object pointer escapes to best`
		best = nodes.Last()                                                            // want `object pointer escapes to best`
		best = slices.MaxFunc([]*Node{n}, func(a, b *Node) int { return a.ID - b.ID }) // want `object pointer escapes to best`
		return nil
	})
	return best, id
}
