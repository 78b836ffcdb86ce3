package rcatomic

// Prefetch asks the processor to fetch each object's header and the size bytes
// from there on, and does not wait for them. It is only a hint: the addresses
// need not be good, and on some processors it does nothing.
func Prefetch(objects []Object, size uintptr) { prefetch(objects, size) }
