package major

// chunkLen is how many items go from one goroutine to another at a time.
const chunkLen = 1024

// pile is a stack of items that grows without being copied. It uses its chunks again: garbage would start Go's
// collector, and so delay the calls that work on the collection.
type pile struct {
	chunks [][]item // those from used on are empty
	used   int
}

func (p *pile) empty() bool { return p.used == 0 }

func (p *pile) push(items ...item) {
	for len(items) != 0 {
		if p.used == 0 || len(p.chunks[p.used-1]) == chunkLen {
			p.open()
		}
		top := &p.chunks[p.used-1]
		n := min(len(items), chunkLen-len(*top))
		*top, items = append(*top, items[:n]...), items[n:]
	}
}

// pushApart is push into chunks of their own, so that another goroutine can take those below meanwhile.
func (p *pile) pushApart(items []item) {
	if len(items) != 0 {
		p.open()
		p.push(items...)
	}
}

func (p *pile) open() {
	if p.used++; p.used > len(p.chunks) {
		p.chunks = append(p.chunks, make([]item, 0, chunkLen))
	}
}

// pop moves the top chunk's items to dst.
func (p *pile) pop(dst []item) []item {
	p.used--
	top := &p.chunks[p.used]
	dst, *top = append(dst, *top...), (*top)[:0]
	return dst
}
