package cycle

import "github.com/rcheap/rcheap/rcatomic"

// sweep hands the condemned to the host, lets the roots that survive go, and
// returns the number of the condemned.
func (t *trial) sweep(out *Output) (freed int) {
	for place, o := range t.objects {
		switch {
		case t.inner[place] == alive:
			continue
		case o.Header().Load()&rcatomic.Dead != 0:
			out.Buried = append(out.Buried, o)
		default:
			out.Dead = append(out.Dead, o)
		}
		t.unlink(o, out)
		freed++
	}
	for place, root := range t.objects[:t.roots] {
		if t.inner[place] == alive {
			root.Header().Flag(0, rcatomic.Tried)
		}
	}
	return freed
}

// unlink lists the references from a condemned object to those that are not. No
// mutator has reached it since the trial began, so they are the ones that were traced.
func (t *trial) unlink(o rcatomic.Object, out *Output) {
	l := o.Kind().Layout()
	for slot := range o.Slots(l.Strong) {
		child := slot.Load()
		if child == 0 {
			continue
		}
		place, missing := t.find(child)
		if missing == nil && t.inner[place] != alive {
			continue
		}
		if out.Strong = append(out.Strong, child); missing == nil {
			*t.quick.survivors.slot(child) = child
		}
	}
	for slot := range o.Slots(l.Weak) {
		if child := slot.Load(); child != 0 {
			out.Weak = append(out.Weak, child)
		}
	}
}

func (t *trial) deadRoots() (n int) {
	for _, inner := range t.inner[:t.roots] {
		if inner != alive {
			n++
		}
	}
	return n
}
