package heap

// Eval is Do for a function with a result. The result outlives the scope, so it
// must not be an object's pointer or a view: return plain data, a copy of a text,
// or a Ref. If fn does not return, because an allocation was refused, or does not
// run, because the heap is closed, the result is the zero R.
func Eval[R any](h *Heap, fn func(*Scope) (R, error)) (result R, err error) {
	s := h.core.Open()
	if s == nil {
		return result, ErrClosed
	}
	defer s.End(&err)
	return fn(scopeOf(s))
}
