package snapshot

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
)

// header is what V8 writes, with the two counts left open. Chrome needs the parts of the file in
// V8's order.
const header = `{"snapshot":{"meta":{` +
	`"node_fields":["type","name","id","self_size","edge_count","trace_node_id","detachedness"],` +
	`"node_types":[["hidden","array","string","object","code","closure","regexp","number","native","synthetic",` +
	`"concatenated string","sliced string","symbol","bigint","object shape"],"string","number","number","number","number","number"],` +
	`"edge_fields":["type","name_or_index","to_node"],` +
	`"edge_types":[["context","element","property","internal","hidden","shortcut","weak"],"string_or_number","node"],` +
	`"trace_function_info_fields":["function_id","name","script_name","script_id","line","column"],` +
	`"trace_node_fields":["id","function_info_index","count","size","children"],` +
	`"sample_fields":["timestamp_us","last_assigned_id"],` +
	`"location_fields":["object_index","script_id","line","column"]},` +
	`"node_count":%d,"edge_count":%d,"trace_function_count":0},` + "\n"

// Positions in the header's lists.
const (
	nodeFields    = 7
	objectNode    = 3
	syntheticNode = 9
	elementEdge   = 1
	propertyEdge  = 2
	weakEdge      = 6
)

// Write writes the file, and stops at the first error.
func (g *Graph) Write(w io.Writer) error {
	out := &output{Writer: bufio.NewWriterSize(w, 64<<10)}
	out.begin(fmt.Sprintf(header, g.nodeCount, g.strongCount+g.countWeak()) + `"nodes":[`)
	g.writeNodes(out)
	out.begin("],\n" + `"edges":[`)
	g.writeEdges(out)
	out.begin("],\n" + `"trace_function_infos":[],` + "\n" + `"trace_tree":[],` + "\n" + `"samples":[],` + "\n" + `"locations":[],` + "\n" + `"strings":[`)
	for _, text := range g.names.list {
		quoted, _ := json.Marshal(text) // a string always encodes
		out.end(append(out.row(), quoted...))
	}
	out.begin("]}\n")
	return out.Flush()
}

type nodeRecord struct{ name, id, size, strong, weak uint64 }

func (r *reader) node() nodeRecord {
	return nodeRecord{r.next(), r.next(), r.next(), r.next(), r.next()}
}

// weakEdge reads one. Its target is zero if no root reaches that, and the edge is then left out.
func (g *Graph) weakEdge(r *reader) (l label, target uint64) {
	return label(r.next()), uint64(g.node(place(r.next())))
}

// keptWeak reads n weak edges, and returns how many of them the file has.
func (g *Graph) keptWeak(r *reader, n uint64) (kept uint64) {
	for range n {
		if _, target := g.weakEdge(r); target != 0 {
			kept++
		}
	}
	return kept
}

func (g *Graph) countWeak() uint64 {
	weak := g.weak.reader()
	return g.keptWeak(&weak, g.weakCount)
}

func (g *Graph) writeNodes(out *output) {
	nodes, weak := g.nodes.reader(), g.weak.reader()
	for i := uint64(0); i < g.nodeCount && !out.failed; i++ {
		n, kind := nodes.node(), uint64(objectNode)
		if i < firstObject {
			kind = syntheticNode
		}
		// V8 gives odd IDs to the objects of its own heap.
		out.numbers(kind, n.name, 2*n.id+1, n.size, n.strong+g.keptWeak(&weak, n.weak), 0, 0)
	}
}

func (g *Graph) writeEdges(out *output) {
	nodes, strong, weak := g.nodes.reader(), g.strong.reader(), g.weak.reader()
	for i := uint64(0); i < g.nodeCount && !out.failed; i++ {
		n := nodes.node()
		for range n.strong {
			l, kind := strong.next(), uint64(propertyEdge)
			if l&1 != 0 {
				kind = elementEdge
			}
			out.numbers(kind, l>>1, (i+uint64(unzigzag(strong.next())))*nodeFields)
		}
		for range n.weak {
			if l, target := g.weakEdge(&weak); target != 0 {
				out.numbers(weakEdge, uint64(l>>1), target*nodeFields)
			}
		}
	}
}

// output writes the rows of JSON arrays. Its Writer keeps the first error for Flush.
type output struct {
	*bufio.Writer
	hasRows, failed bool
	scratch         [256]byte
}

// begin writes the text that comes before an array's rows.
func (o *output) begin(text string) {
	_, err := o.WriteString(text)
	o.hasRows, o.failed = false, err != nil
}

func (o *output) row() []byte {
	if o.hasRows {
		return append(o.scratch[:0], ',')
	}
	return o.scratch[:0]
}

func (o *output) end(row []byte) {
	_, err := o.Write(append(row, '\n'))
	o.hasRows, o.failed = true, err != nil
}

func (o *output) numbers(numbers ...uint64) {
	row := o.row()
	for _, n := range numbers {
		row = append(strconv.AppendUint(row, n, 10), ',')
	}
	o.end(row[:len(row)-1])
}
