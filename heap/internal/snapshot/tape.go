package snapshot

import (
	"encoding/binary"

	"github.com/rcheap/rcheap/rcatomic"
)

// Both containers grow by chunks, so that nothing large is ever copied.
const (
	tapeChunk  = 32 << 10
	queueChunk = 4 << 10
)

// tape holds numbers in as few bytes as each needs.
type tape struct {
	full [][]byte
	last []byte
}

func (t *tape) put(numbers ...uint64) {
	if cap(t.last)-len(t.last) < len(numbers)*binary.MaxVarintLen64 {
		t.full, t.last = append(t.full, t.last), make([]byte, 0, tapeChunk)
	}
	chunk := t.last
	for _, n := range numbers {
		chunk = binary.AppendUvarint(chunk, n)
	}
	t.last = t.last[:len(chunk)]
}

func (t *tape) reader() reader { return reader{rest: append(t.full[:len(t.full):len(t.full)], t.last)} }

type reader struct {
	chunk []byte
	rest  [][]byte
}

// next returns the next number, which must exist.
func (r *reader) next() uint64 {
	for len(r.chunk) == 0 {
		r.chunk, r.rest = r.rest[0], r.rest[1:]
	}
	n, size := binary.Uvarint(r.chunk)
	r.chunk = r.chunk[size:]
	return n
}

// zigzag keeps numbers near zero short, whatever their sign.
func zigzag(n int64) uint64   { return uint64(n<<1 ^ n>>63) }
func unzigzag(n uint64) int64 { return int64(n>>1) ^ -int64(n&1) }

// queue is first in, first out.
type queue struct {
	chunks [][]rcatomic.Object
	taken  int // from the first chunk
}

func (q *queue) push(o rcatomic.Object) {
	if n := len(q.chunks); n == 0 || len(q.chunks[n-1]) == queueChunk {
		q.chunks = append(q.chunks, make([]rcatomic.Object, 0, queueChunk))
	}
	last := &q.chunks[len(q.chunks)-1]
	*last = append(*last, o)
}

func (q *queue) pop() rcatomic.Object {
	o := q.chunks[0][q.taken]
	if q.taken++; q.taken == queueChunk {
		q.chunks[0], q.chunks, q.taken = nil, q.chunks[1:], 0
	}
	return o
}
