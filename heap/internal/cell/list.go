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
