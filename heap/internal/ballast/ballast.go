// Package ballast keeps Go's collector from running far more often once a program's data has left its heap.
//
// Go collects when its heap has grown by GOGC percent of what is live there. With little live, ordinary
// garbage starts a collection every few milliseconds, and each delays some requests. Ballast is memory on
// Go's heap that is live, and so raises that mark. Nothing reads or writes it, the collector included.
//
// Go has one heap, so the process has one ballast. It is fitted again after each of Go's collections, since
// Go's settings and what is live there can change while every Share stays as it is.
package ballast

import (
	"runtime"
	"runtime/metrics"
	"slices"
	"sync"
)

const (
	// Go may make one byte of garbage between collections for every perGarbage bytes that are outside its heap.
	perGarbage = 16
	// Go counts ballast against GOMEMLIMIT, so it takes at most one byte in perLimit of that.
	perLimit = 16

	remembered     = 4 // of Go's collections
	defaultPercent = 100
	pieceSize      = 2 << 20
)

// Share is one user's part of the bytes outside Go's heap. It is for one goroutine, and the zero value is none.
type Share struct{ bytes uint64 }

var process struct {
	sync.Mutex
	ballast
	outside  uint64
	watching bool // afterCollection is to be called
}

// Set changes the bytes. A Share that will not be used again has to be set to zero.
func (s *Share) Set(bytes uint64) {
	if bytes &^= pieceSize - 1; bytes == s.bytes {
		return
	}
	process.Lock()
	defer process.Unlock()
	process.outside += bytes - s.bytes
	s.bytes = bytes
	refit()
}

// refit needs the lock.
func refit() {
	if process.outside/perGarbage < pieceSize {
		process.ballast = ballast{}
		return
	}
	if process.fit(process.outside, readCollector()); !process.watching {
		process.watching = true
		runtime.AddCleanup(new(*byte), afterCollection, struct{}{}) // with a pointer in it, it shares no cell
	}
}

func afterCollection(struct{}) {
	process.Lock()
	defer process.Unlock()
	process.watching = false
	refit()
}

// collector is the state of Go's.
type collector struct {
	percent     int64 // GOGC, negative for off
	limit, live uint64
}

func readCollector() collector {
	samples := []metrics.Sample{{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	return collector{int64(samples[0].Value.Uint64()), samples[1].Value.Uint64(), samples[2].Value.Uint64()}
}

type ballast struct {
	pieces []*[pieceSize]byte
	live   uint64 // what Go's last collection has found
	// others has the part of that which was not ballast, for the last few. The least counts, since Go also
	// takes all that is allocated during a collection to be live, and that varies much.
	others []uint64
}

func (b *ballast) bytes() uint64 { return uint64(len(b.pieces)) * pieceSize }

func (b *ballast) fit(outside uint64, c collector) {
	if c.live != b.live || b.others == nil {
		b.live, b.others = c.live, append(b.others, c.live-min(c.live, b.bytes()))
		b.others = b.others[max(0, len(b.others)-remembered):]
	}
	var wanted uint64
	if c.percent >= defaultPercent { // less, or off, says that memory is short or is managed by the limit
		wanted = outside / perGarbage * defaultPercent / uint64(c.percent)
	}
	pieces := int(min(wanted-min(wanted, slices.Min(b.others)), c.limit/perLimit) / pieceSize)
	if pieces == len(b.pieces)+1 { // or one piece would come and go as what is live wavers
		return
	}
	for len(b.pieces) < pieces {
		b.pieces = append(b.pieces, new([pieceSize]byte))
	}
	clear(b.pieces[pieces:])
	b.pieces = b.pieces[:pieces]
}
