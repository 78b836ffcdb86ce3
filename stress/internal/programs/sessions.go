package programs

// A sharded store of SIZE sessions, found by id in Go maps. Sessions own their user, and a
// second map finds a user by a weak reference. A session also has a weak link to its user's
// previous one. Ops: 65% serve a request, 10% change a session's cart, 10% look up a user,
// 15% log in and expire the oldest session.
//
// When a weak link dies depends on the collector, so results go by the closed flag instead.

import "github.com/rcheap/rcheap/heap"

type sessionShard interface {
	login(id, userID uint64, r rng)
	logout(id uint64) uint64
	request(id uint64) uint64
	setCart(id uint64, cart []byte)
	profile(userID uint64) uint64
	release()
}

func buildSessions(in *Instance, h *heap.Heap, size, workers int) operations {
	per := size / lanes
	users := per/3 + 1
	var shards [lanes]struct {
		sessionShard
		oldest, next uint64 // the open sessions
		_            [32]byte
	}
	for i := range shards {
		if h == nil {
			shards[i].sessionShard = &goSessions{map[uint64]*goSession{}, map[uint64]*goUser{}}
		} else {
			shards[i].sessionShard = &rcSessions{h, map[uint64]heap.Ref[rcSession]{}, map[uint64]heap.Weak[rcUser]{}}
		}
		in.hold(shards[i].release)
	}
	login := func(lane int, r rng) {
		shard, user := &shards[lane], uint64(r.intn(users))
		shard.login(mix(shard.next), user, r)
		shard.next++
	}
	each(workers, lanes, per*lanes, func(_ *worker, lane, i int) uint64 { login(lane, seed(0, i)); return 0 })
	return operations{lanes: lanes, do: func(_ *worker, lane, i int) uint64 {
		r, shard := seed(1, i), &shards[lane]
		id := mix(shard.oldest + uint64(r.intn(per)))
		switch p := r.intn(100); {
		case p < 65:
			return shard.request(id)
		case p < 75:
			shard.setCart(id, r.text(10, 120))
			return 0
		case p < 85:
			return shard.profile(uint64(r.intn(users)))
		}
		login(lane, r)
		sum := shard.logout(mix(shard.oldest))
		shard.oldest++
		return sum
	}}
}

// ---- go

type goUser struct {
	id, requests uint64
	open         int
	name         string
	latest       *goSession
}

type goSession struct {
	hits        uint64
	closed      bool
	token, cart string
	user        *goUser
	previous    *goSession
}

type goSessions struct {
	byID  map[uint64]*goSession
	users map[uint64]*goUser
}

func (st *goSessions) login(id, userID uint64, r rng) {
	token := string(r.text(32, 32))
	u := st.users[userID]
	if u == nil {
		u = &goUser{id: userID, name: string(r.text(6, 24))}
		st.users[userID] = u
	}
	e := &goSession{token: token, user: u, previous: u.latest}
	u.latest = e
	u.open++
	st.byID[id] = e
}

func (st *goSessions) logout(id uint64) uint64 {
	e := st.byID[id]
	delete(st.byID, id)
	if e.user.open--; e.user.open == 0 {
		delete(st.users, e.user.id)
	}
	sum := e.hits + digest(e.cart)
	*e = goSession{closed: true} // a later session still points here, and must keep nothing else
	return sum
}

func (st *goSessions) request(id uint64) uint64 {
	e := st.byID[id]
	e.hits++
	e.user.requests++
	sum := digest(e.token) + digest(e.cart)
	if p := e.previous; p != nil && !p.closed {
		sum += p.hits + 1
	}
	return sum
}

func (st *goSessions) setCart(id uint64, cart []byte) { st.byID[id].cart = string(cart) }

func (st *goSessions) profile(userID uint64) uint64 {
	u := st.users[userID]
	if u == nil {
		return 0
	}
	sum := u.requests + digest(u.name)
	for e := u.latest; e != nil && !e.closed; e = e.previous {
		sum = sum*31 + e.hits
	}
	return sum
}

func (st *goSessions) release() {}

// ---- rc

type rcUser struct {
	id, requests uint64
	open         int
	name         heap.Field[heap.String]
	latest       heap.WeakField[rcSession]
}

type rcSession struct {
	hits        uint64
	closed      bool
	token, cart heap.Field[heap.String]
	user        heap.Field[rcUser]
	previous    heap.WeakField[rcSession]
}

type rcSessions struct {
	h     *heap.Heap
	byID  map[uint64]heap.Ref[rcSession]
	users map[uint64]heap.Weak[rcUser]
}

// user returns nil for a user who has no session.
func (st *rcSessions) user(s *heap.Scope, id uint64) *rcUser {
	ref, _ := st.users[id].Upgrade()
	defer ref.Release()
	return ref.Get(s)
}

func (st *rcSessions) login(id, userID uint64, r rng) {
	must(st.h.Do(func(s *heap.Scope) error {
		e := heap.Alloc[rcSession](s)
		e.token.Store(s, heap.NewString(s, string(r.text(32, 32))))
		u := st.user(s, userID)
		if u == nil {
			u = heap.Alloc[rcUser](s)
			u.id = userID
			u.name.Store(s, heap.NewString(s, string(r.text(6, 24))))
			ref := heap.Retain(s, u)
			defer ref.Release()
			st.users[userID].Release() // left by a login that was refused memory
			st.users[userID] = ref.Downgrade()
		}
		e.user.Store(s, u)
		e.previous.Store(s, u.latest.Upgrade(s))
		u.latest.Store(s, e)
		u.open++
		st.byID[id] = heap.Retain(s, e)
		return nil
	}))
}

func (st *rcSessions) logout(id uint64) (sum uint64) {
	must(st.h.Do(func(s *heap.Scope) error {
		ref := st.byID[id]
		delete(st.byID, id)
		defer ref.Release()
		e := ref.Get(s)
		u := e.user.Load(s)
		if u.open--; u.open == 0 {
			st.users[u.id].Release()
			delete(st.users, u.id)
		}
		e.closed = true
		sum = e.hits + digest(e.cart.Load(s).View())
		return nil
	}))
	return sum
}

func (st *rcSessions) request(id uint64) (sum uint64) {
	must(st.h.Do(func(s *heap.Scope) error {
		e := st.byID[id].Get(s)
		e.hits++
		e.user.Load(s).requests++
		sum = digest(e.token.Load(s).View()) + digest(e.cart.Load(s).View())
		if p := e.previous.Upgrade(s); p != nil && !p.closed {
			sum += p.hits + 1
		}
		return nil
	}))
	return sum
}

func (st *rcSessions) setCart(id uint64, cart []byte) {
	must(st.h.Do(func(s *heap.Scope) error {
		st.byID[id].Get(s).cart.Store(s, heap.NewString(s, string(cart)))
		return nil
	}))
}

func (st *rcSessions) profile(userID uint64) (sum uint64) {
	must(st.h.Do(func(s *heap.Scope) error {
		u := st.user(s, userID)
		if u == nil {
			return nil
		}
		sum = u.requests + digest(u.name.Load(s).View())
		for e := u.latest.Upgrade(s); e != nil && !e.closed; e = e.previous.Upgrade(s) {
			sum = sum*31 + e.hits
		}
		return nil
	}))
	return sum
}

func (st *rcSessions) release() {
	for _, weak := range st.users {
		weak.Release()
	}
	for _, ref := range st.byID {
		ref.Release()
	}
}
