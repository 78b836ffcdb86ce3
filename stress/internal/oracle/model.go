package oracle

import "fmt"

// An id names one object for a whole run: the worker that made it, then its
// serial number. Zero is no object.
type id uint64

const (
	serialBits = 48

	// MaxWorkers is the most workers that a World may have.
	MaxWorkers = 1 << 12
)

func (i id) maker() int { return int(i >> serialBits) }

func (i id) String() string {
	if i == 0 {
		return "nil"
	}
	return fmt.Sprintf("object %d.%d", i.maker(), i&(1<<serialBits-1))
}

// A slot is one of a node's fields, or from firstFan on an element of its fan. Below
// zero it is an entry of its index; see keySlot.
type slot int32

const (
	leftSlot slot = iota
	rightSlot
	leafSlot
	blobSlot
	knotSlot
	looseSlot
	peerSlot
	firstFan
)

func (s slot) String() string {
	if s < 0 {
		return fmt.Sprintf("index[%q]", indexKeys[^s])
	}
	if s >= firstFan {
		return fmt.Sprintf("fan[%d]", s-firstFan)
	}
	return [...]string{"left", "right", "leaf", "blob", "knot", "loose", "peer"}[s]
}

// A record is what the model knows of one node.
type record struct {
	// Where each slot leads. For a slot written by Store it is one writer's last
	// value, and rivals has the others'.
	slots  [firstFan]id
	fan    []id
	index  []id
	rivals []change

	// The last worker, counted from 1, whose Store was replayed on looseSlot
	// and on peerSlot since the last audit.
	writers [2]int16

	// reachedIn is the last audit that reached the node, and rank says how
	// many nodes it reached before.
	reachedIn uint32
	rank      int
}

func (r *record) at(s slot) *id {
	if s < 0 {
		return &r.index[^s]
	}
	if s >= firstFan {
		return &r.fan[s-firstFan]
	}
	return &r.slots[s]
}

// A change is one write to a slot. For Store, value is what was written. For
// Swap and CompareAndSwap it is the new id minus the old: these sum to the final
// value in any order, and to something else if the heap lost or repeated one.
type change struct {
	owner, value id
	slot         slot
}

// A journal is what one worker did since the last audit. Only that worker
// touches it until the next, so the oracle orders nothing between workers.
type journal struct {
	first   id       // of born[0]
	born    []record // the nodes that it made
	changes []change
	revived []id // targets of upgrades that worked
	gone    []id // targets of upgrades that failed

	// Since the start of the run. An operation is one call that allocates, writes
	// a field, upgrades, or makes a handle. Loads and releases are not counted.
	allocated, leaves, ops uint64
}

// newborn returns the record of a node made since the last audit by this
// journal's worker, or nil.
func (j *journal) newborn(i id) *record {
	if n := uint64(i - j.first); n < uint64(len(j.born)) {
		return &j.born[n]
	}
	return nil
}

// swapped notes that a slot went from one object to another.
func (j *journal) swapped(owner id, s slot, from, to id) {
	j.ops++
	if r := j.newborn(owner); r != nil {
		*r.at(s) += to - from
	} else if from != to {
		j.changes = append(j.changes, change{owner, to - from, s})
	}
}

// stored notes a Store.
func (j *journal) stored(owner id, s slot, to id) {
	j.ops++
	j.changes = append(j.changes, change{owner, to, s})
}

// model is the graph as plain Go data.
type model struct {
	journals  []*journal     // by maker
	survivors map[id]*record // the nodes that the last audit reached
}

// find returns the record of a node, or nil if an audit found it dead.
func (m *model) find(i id) *record {
	if maker := i.maker(); maker < len(m.journals) {
		if r := m.journals[maker].newborn(i); r != nil {
			return r
		}
	}
	return m.survivors[i]
}

// replay applies the journals' changes.
func (m *model) replay() error {
	for maker, j := range m.journals {
		for _, c := range j.changes {
			r := m.find(c.owner)
			if r == nil {
				return fmt.Errorf("revival: a worker reached %v, which an earlier audit found unreachable", c.owner)
			}
			if c.slot != looseSlot && c.slot != peerSlot {
				*r.at(c.slot) += c.value
				continue
			}
			writer := &r.writers[c.slot-looseSlot]
			if *writer != 0 && int(*writer) != maker+1 {
				r.rivals = append(r.rivals, change{c.owner, r.slots[c.slot], c.slot})
			}
			*writer, r.slots[c.slot] = int16(maker+1), c.value
		}
		for _, i := range j.revived {
			if m.find(i) == nil {
				return fmt.Errorf("revival: an upgrade gave %v, which an earlier audit found unreachable", i)
			}
		}
	}
	return nil
}

// mayHold reports whether a slot written by Store can have ended on a value
// that fits.
func (r *record) mayHold(s slot, fits func(id) bool) bool {
	for _, c := range r.rivals {
		if c.slot == s && fits(c.value) {
			return true
		}
	}
	return fits(r.slots[s])
}

// keep forgets every node but those that the given audit reached, and empties
// the journals.
func (m *model) keep(audit uint32) {
	for i, r := range m.survivors {
		if r.reachedIn != audit {
			delete(m.survivors, i)
		}
	}
	for _, j := range m.journals {
		for n := range j.born {
			if j.born[n].reachedIn == audit {
				survivor := j.born[n]
				m.survivors[j.first+id(n)] = &survivor
			}
		}
		j.first += id(len(j.born))
		clear(j.born)
		j.born, j.changes, j.revived, j.gone = j.born[:0], j.changes[:0], j.revived[:0], j.gone[:0]
	}
}
