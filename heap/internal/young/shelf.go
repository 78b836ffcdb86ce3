package young

import "github.com/rcheap/rcheap/rcatomic"

// maxWork is how many objects a publication lists before it begins another list. One that grew
// without bound would be copied whole again and again.
const maxWork = 4096

// shelf holds the full lists of a large publication.
type shelf struct {
	lists     [][]rcatomic.Object
	unvisited [][]rcatomic.Object // the ends of those, none empty
}

// put takes a list whose objects have been visited up to an index, and returns a new one.
func (s *shelf) put(list []rcatomic.Object, next uint) []rcatomic.Object {
	if s.lists = append(s.lists, list); next < uint(len(list)) {
		s.unvisited = append(s.unvisited, list[next:])
	}
	return make([]rcatomic.Object, 0, maxWork)
}

// take returns an object that has not been visited, or zero. It goes through the latest list first,
// so that a tree is counted one subtree at a time.
func (s *shelf) take() rcatomic.Object {
	last := len(s.unvisited) - 1
	if last < 0 {
		return 0
	}
	rest := s.unvisited[last]
	if s.unvisited[last] = rest[1:]; len(rest) == 1 {
		s.unvisited = s.unvisited[:last]
	}
	return rest[0]
}
