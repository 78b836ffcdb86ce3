package cell

// keptLen is the longest work list whose memory is kept for the next use.
const keptLen = 1 << 13

// Emptied returns a work list with no items, and without its memory if a burst made
// it large.
func Emptied[T any](s []T) []T {
	if cap(s) > keptLen {
		return nil
	}
	return s[:0]
}

// Empty is Emptied in place, which mostly writes no pointer.
func Empty[T any](s *[]T) {
	if *s = (*s)[:0]; cap(*s) > keptLen {
		*s = nil
	}
}
