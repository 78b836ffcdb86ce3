// Package newcomer has one mistake in each function, written as in a first program.
package newcomer

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sort"
	"sync"

	"github.com/rcheap/rcheap/heap"
)

type user struct {
	id      int
	name    heap.Field[heap.String]
	friends heap.List[heap.Field[user]]
}

type db struct {
	h     *heap.Heap
	users map[int]heap.Ref[user]
	hot   map[int]*user
	scope *heap.Scope
	once  sync.Once
	admin *user
	hooks []func()
	sink  sink
}

func (d *db) tx(fn func(*txn) error) error {
	return d.h.Do(func(s *heap.Scope) error { return fn(&txn{d, s}) })
}

type txn struct {
	d *db
	s *heap.Scope
}

func (t *txn) user(id int) *user { return t.d.users[id].Get(t.s) }

func (d *db) throughATransactionObject(id int) (u *user) {
	d.tx(func(t *txn) error {
		u = t.user(id) // want `escapes to u`
		return nil
	})
	return u
}

func (d *db) memoised(s *heap.Scope, id int) *user {
	if d.hot[id] == nil {
		d.hot[id] = d.users[id].Get(s)
	}
	return d.hot[id]
}

func (d *db) memo() error {
	return d.h.Do(func(s *heap.Scope) error { d.memoised(s, 1).id++; return nil }) // want `escapes to d`
}

func (d *db) lazily(s *heap.Scope) {
	d.once.Do(func() { d.admin = heap.Alloc[user](s) })
}

func (d *db) lazy() error {
	return d.h.Do(func(s *heap.Scope) error { d.lazily(s); return nil }) // want `escapes to d`
}

func (d *db) begin() {
	d.h.Do(func(s *heap.Scope) error { d.scope = s; return nil }) // want `Scope escapes to d`
}

func (d *db) sortedAfterwards() []*user {
	var all []*user
	d.h.Do(func(s *heap.Scope) error {
		for _, r := range d.users {
			all = append(all, r.Get(s)) // want `escapes to all`
		}
		return nil
	})
	sort.Slice(all, func(i, j int) bool { return all[i].id < all[j].id })
	return all
}

func (d *db) reply(w http.ResponseWriter, id int) {
	var out struct{ Name string }
	d.h.Do(func(s *heap.Scope) error {
		out.Name = d.users[id].Get(s).name.Load(s).View() // want `string view escapes to out`
		return nil
	})
	json.NewEncoder(w).Encode(out)
}

func (d *db) onCommit(id int) {
	d.h.Do(func(s *heap.Scope) error {
		u := d.users[id].Get(s)
		d.hooks = append(d.hooks, func() { fmt.Println(u.id) }) // want `escapes to d`
		return nil
	})
}

func (d *db) route(mux *http.ServeMux) {
	d.h.Do(func(s *heap.Scope) error {
		u := d.users[0].Get(s)
		mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, u.id) }) // want `escapes to mux`
		return nil
	})
}

func (d *db) stream(ctx context.Context) <-chan *user {
	out := make(chan *user)
	go d.h.Do(func(s *heap.Scope) error {
		for _, r := range d.users {
			select {
			case out <- r.Get(s): // want `escapes to a channel`
			case <-ctx.Done():
			}
		}
		return nil
	})
	return out
}

type sink interface{ put(*user) }

type sliceSink struct{ users []*user }

func (k *sliceSink) put(u *user) { k.users = append(k.users, u) }

func (d *db) throughAnInterface() {
	d.h.Do(func(s *heap.Scope) error { d.sink.put(d.users[0].Get(s)); return nil }) // want `escapes to d`
}

func (d *db) byPanic() {
	d.h.Do(func(s *heap.Scope) error { panic(d.users[0].Get(s)) }) // want `escapes in a panic`
}

func (d *db) releasedTwice(id int) {
	r := d.users[id]
	r.Release()
	r.Release() // want `Release is called on r after its Release`
}

func (d *db) usedAfterRelease(s *heap.Scope, id int) int {
	r := d.users[id]
	r.Release()
	return r.Get(s).id // want `Get is called on r after its Release`
}

func (d *db) nilScope(u *user) *heap.String {
	return u.name.Load(nil) // want `no open Scope`
}

func (d *db) zeroScope() *user {
	return heap.Alloc[user](&heap.Scope{}) // want `no open Scope`
}

func (d *db) keptFromAHook(gone *[]*user) {
	heap.OnRelease(d.h, func(u *user) { *gone = append(*gone, u) }) // want `escapes to gone`
}

func (d *db) reset(u *user) {
	*u = user{id: u.id} // want `assignment overwrites`
}

func (d *db) built(s *heap.Scope) heap.Ref[user] {
	u := user{id: 1} // want `in Go's memory`
	return heap.Retain(s, &u)
}

func (d *db) friendsOf(s *heap.Scope, u *user) (n int) {
	for _, f := range u.friends.Slice(s) { // want `range copies`
		n += f.Load(s).id
	}
	return n
}
