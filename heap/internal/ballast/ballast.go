// Package ballast keeps Go's collector from running far more often once a program's data has left its heap.
//
// Go collects when its heap has grown by GOGC percent of what is live there. With little live, ordinary
// garbage starts a collection every few milliseconds, and each delays some requests. Ballast is memory on
// Go's heap that is live, and so raises that mark. Nothing reads or writes it, the collector included.
package ballast

import "runtime/metrics"

const (
	// Go may make one byte of garbage between collections for every share bytes that are outside its heap.
	share = 32
	// Go counts ballast against GOMEMLIMIT, so it takes at most one byte in limitShare of that.
	limitShare = 16

	defaultPercent = 100
	pieceSize      = 2 << 20
)

// Ballast is for one goroutine. The zero value weighs nothing.
type Ballast struct {
	pieces []*[pieceSize]byte
	// live is what Go's last collection has found, and others the part of it that is not this ballast.
	live, others uint64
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

// Bytes returns its weight.
func (b *Ballast) Bytes() uint64 { return uint64(len(b.pieces)) * pieceSize }

// Fit gives it the weight that suits a number of bytes outside Go's heap.
func (b *Ballast) Fit(outside uint64) {
	if outside/share < pieceSize {
		*b = Ballast{}
		return
	}
	b.fit(outside, readCollector())
}

func (b *Ballast) fit(outside uint64, c collector) {
	if c.live != b.live {
		b.live, b.others = c.live, c.live-min(c.live, b.Bytes())
	}
	var wanted uint64
	if c.percent >= defaultPercent { // less, or off, says that memory is short or is managed by the limit
		wanted = outside / share * defaultPercent / uint64(c.percent)
	}
	pieces := int(min(wanted-min(wanted, b.others), c.limit/limitShare) / pieceSize)
	for len(b.pieces) < pieces {
		b.pieces = append(b.pieces, new([pieceSize]byte))
	}
	clear(b.pieces[pieces:])
	b.pieces = b.pieces[:pieces]
}
