package programs

// mix is the finaliser of SplitMix64, a bijection.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

type rng uint64

func seed(stream, i int) rng { return rng(mix(uint64(stream)<<56 + uint64(i) + 1)) }

func (r *rng) next() uint64   { *r += 0x9e3779b97f4a7c15; return mix(uint64(*r)) }
func (r *rng) intn(n int) int { return int(r.next() >> 32 * uint64(n) >> 32) }

var letters = func() []byte {
	r, b := seed(9, 0), make([]byte, 8192)
	for i := range b {
		b[i] = 'a' + byte(r.intn(26))
	}
	return b
}()

// text returns lo to hi letters, as if from a request's buffer: callers copy what they keep.
func (r *rng) text(lo, hi int) []byte {
	at := r.intn(len(letters) - hi)
	return letters[at : at+lo+r.intn(hi-lo+1)]
}

// digest samples a text, cheaply enough not to hide the heap's cost.
func digest[T string | []byte](t T) uint64 {
	n := len(t)
	if n == 0 {
		return 0
	}
	return mix(uint64(n)<<24 | uint64(t[0])<<16 | uint64(t[n/2])<<8 | uint64(t[n-1]))
}
