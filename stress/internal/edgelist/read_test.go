package edgelist

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// want is a triangle with a tail. Turning it round gives another list.
var want = List{Nodes: 4, Lines: 4, Edges: []Edge{{0, 1}, {1, 2}, {2, 0}, {3, 0}}}

const (
	plain = "1 2\n2 3\n3 1\n4 1\n"
	named = "José,Ann Lee\nAnn Lee,Zoë\nZoë,José\nZoé,José\n"
)

func with(separator string) string { return strings.ReplaceAll(plain, " ", separator) }

func ending(end string) string { return strings.ReplaceAll(plain, "\n", end) }

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	if err = errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return out.String()
}

var utf16 = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)

var spellings = map[string]string{
	"spaces":                   plain,
	"tabs":                     with("\t"),
	"commas":                   with(","),
	"semicolons":               with(";"),
	"bars":                     with("|"),
	"arrows":                   with(" -> "),
	"padded commas":            with(" ,\t"),
	"no-break spaces":          with("\u00a0"),
	"aligned":                  "  1   2\n 2\t\t3 \n3 \t1\n\t4 1\n",
	"tabs and a typed line":    "1\t2\n2\t\t3\n3\t1\n4 1\n",
	"CRLF":                     ending("\r\n"),
	"CR":                       ending("\r"),
	"no last line end":         strings.TrimSpace(plain),
	"DOS end of file":          plain + "\x1a",
	"UTF-8 mark":               "\ufeff" + plain,
	"UTF-16":                   encoded(utf16, named),
	"UTF-16 big-endian":        encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), named),
	"UTF-16 unmarked":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), named),
	"UTF-16 big and unmarked":  encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
	"Windows-1252":             encoded(charmap.Windows1252, named),
	"one Windows-1252 byte":    strings.Replace(named, "é", "\xe9", 1),
	"one combining accent":     strings.Replace(named, "é", "e\u0301", 1),
	"gzip":                     zipped(plain),
	"gzip in two parts":        zipped(plain[:6]) + zipped(plain[6:]),
	"gzip of UTF-16":           zipped(encoded(utf16, named)),
	"comments":                 "# a, b\n% c\n1 2 # one\n  # more\n2 3\n3 1\n4 1\n%",
	"comment after commas":     "1,2 # one, two\n2,3\n3,1\n4,1\n",
	"code fence":               "```csv\n" + plain + "```\n",
	"empty rows":               "\n,,\n1,2,\n \n2,3,\n,,\n3,1,\n4,1,\n,,\n",
	"title":                    "Who votes, and for whom\n\n" + plain,
	"title of two words":       "My graph\n" + plain,
	"title with from and to":   "Links from pages to pages\n" + plain,
	"title with a year":        "Votes in 2008\n" + with(","),
	"title like a header":      "Edges (from, to)\nSource Target Weight\n" + ending(" 7\n"),
	"title like a header only": "Edges (from, to)\n" + strings.ReplaceAll(ending(" 7\n"), " ", "\t"),
	"title over names":         "Friends\n\n" + named,
	"title and header":         "Export,,\nDate:,2024-01-02,\n,,\nSource,Target,\n" + with(","),
	"header":                   "Source,Target\n" + named,
	"header from to":           "FROM TO\n" + plain,
	"header reversed":          "to;from\n2;1\n3;2\n1;3\n1;4\n",
	"header among others":      "Start,Target ID,Id,source_id\n9,b,1,a\n9,c,2,b\n9,a,3,c\n9,a,4,d\n",
	"header of pandas":         ",source,target\n0,1,2\n1,2,3\n2,3,1\n3,4,1\n",
	"header in a comment":      "# ToNodeId\tFromNodeId\n2\t1\n3\t2\n1\t3\n1\t4\n",
	"header repeated":          "from,to\na,b\nb,c\nfrom,to\nc,a\nd,a\n",
	"header unknown":           "voter,candidate\n" + with(","),
	"header unknown, names":    "who,whom,stars\na,b,1\nb,c,2\nc,a,3\nd,a,4\n",
	"nodes named like headers": "from to\nto be\nbe from\nor from\n",
	"nodes named node1":        "node1,node2\nnode2,node3\nnode3,node1\nnode4,node1\n",
	"separator line":           "sep=;\na,x;b\nb;c,y\nc,y;a,x\nd,z;a,x\n",
	"quotes and spaces":        "\"Ann Lee\" \"B, \"\"Bo\"\"\"\n\"B, \"\"Bo\"\"\" c\nc \"Ann Lee\"\n\"Ann\" \"Ann Lee\"\n",
	"single quotes":            "'Ann Lee' O'Hara\nO'Hara c\nc 'Ann Lee'\n'tis 'Ann Lee'\n",
	"quoted numbers":           "\"1\" , \"2\"\n2,3\n3,\"1\"\n4,1\n",
	"names with commas":        "Lee, A;Ray, B\nRay, B;Fox, C\nFox, C;Lee, A\nLee, D;Lee, A\n",
	"names between tabs":       strings.ReplaceAll(named, ",", "\t"),
	"names and numbers":        "hub 2\n2 3\n3 hub\n4 hub\n",
	"extra columns":            "1,2,0.5,x y\n2,3,,\n3,1\n4,1,7\n",
	"decimal commas":           ending(" 0,5\n"),
	"semicolons and decimals":  "a;b;0,5\nb;c;1,5\nc;a;2,5\nd;a;3,5\n",
	"NetworkX attributes":      "a b {'w': 1, 'x': 2}\nb c {'w': 1, 'x': 2}\nc a {}\nd a {'w': 1, 'x': 2}\n",
	"line end in a note":       "1,2,\"one\n5,6\nend\"\n2,3,x\n3,1,x\n4,1,x\n",
	"wide digits":              "１ 2\n2 3\n3 1\n4 1\n",
	"numbers as floats":        "1.0 2\n2.000000e+00 3\n3 1\n4 1.00\n",
	"zeros make other names":   "1 2\n2 3\n3 1\n01 1\n",
	"huge numbers":             "18446744073709551617 1\n1 3\n3 18446744073709551617\n4 18446744073709551617\n",
	"Matrix Market":            "%%MatrixMarket matrix coordinate pattern general\n% note\n\n4 4 4\n" + plain,
	"Matrix Market, comment":   "# saved by me\n%%MatrixMarket matrix coordinate pattern general\n4 4 4\n" + plain,
	"spaced header":            "Source Node  Target Node\n" + plain,
	"header with a label":      "Source Target Label\n" + ending(" x\n"),
	"header over some weights": "from to\n1 2 5\n2 3\n3 1 7\n4 1\n",
	"a square with weights":    "1,2,5,0\n2,3,1,7\n3,1,2,9\n4,1,8,3\n",
	"header far above":         "from,to\n" + strings.Repeat(",\n", 200) + with(","),
	"a short first edge":       "a b\nb c 2\nc a 3\nd a 4\n",
	"Matrix Market, values":    "%%matrixmarket MATRIX coordinate real general\r\n4 4 4\r\n" + ending(" -1.5\r\n"),
}

func TestEverySpellingGivesTheSameGraph(t *testing.T) {
	for name, text := range spellings {
		t.Run(name, func(t *testing.T) {
			for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
				got, err := Read(r)
				require.NoError(t, err)
				assert.Equal(t, want, got)
			}
		})
	}
}

func TestSymmetricMatrixGivesBothWaysAndKeepsLoneNodes(t *testing.T) {
	got, err := Read(strings.NewReader("%%MatrixMarket matrix coordinate pattern symmetric\n5 5 2\n2 1\n3 3\n"))
	require.NoError(t, err)
	assert.Equal(t, List{Nodes: 5, Lines: 2, Edges: []Edge{{1, 0}, {0, 1}, {2, 2}}}, got)
}

const banner = "%%MatrixMarket matrix coordinate real general\n"

var faults = []struct {
	text  string
	line  int
	cause string
}{
	{"", 1, "empty"},
	{"# nothing\n\n", 2, "no edge"},
	{"Source,Target\n", 1, "no edge"},
	{"1\n2\n3\n", 1, "no target"},
	{"7\n" + plain, 1, "no target"},
	{"1 2\r\n\r\n3\r\n4 5\r\n", 3, "no target"},
	{"1,2\r,3\r4,5\r", 2, "no source"},
	{"1\t2\t9\n3\t\t9\n4\t5\t9\n", 2, "no target"},
	{with(",") + "5 6\n", 5, "commas"},
	{plain + "5, 6\n", 5, "one separator"},
	{plain + "5", 5, "cut short"},
	{"1,2,9\n2,3,9\n3,1", 3, "cut short"},
	{"# Nodes: 4 Edges: 9\n1 2\n2 3", 3, "cut short"},
	{"a,b\n\"c,d\ne\",f\n", 2, "never closed"},
	{"a,b,\"note\nc,d\n", 1, "never closed"},
	{"a,b\n\"c\"d,e\n", 2, "closing quote"},
	{"a b\nAnn Lee b\nc d\n", 2, "in quotes"},
	{"a,b,x;y\nc,d,x;z\n", 1, "ambiguous separator"},
	{"a b 0,5\nc d 1,5\n", 1, "ambiguous separator"},
	{"Votes 2008\n" + plain, 1, "title or an edge"},
	{"My graph\n\na b\nb c\nc a\n", 1, "title or an edge"},
	{"My graph\na b 1\nb c 2\nc a 3\n", 1, "title or an edge"},
	{"My graph\na b\nb c\nc a\n", 1, "title or an edge"},
	{"Votes 2008\na b\nb c\n", 1, "title or an edge"},
	{"who,whom\n" + named, 1, "title or an edge"},
	{"\"who\",\"whom\"\n\"a\",\"b\"\n", 1, "title or an edge"},
	{"Who knows whom here\na b\nb c\nc a\n", 1, "4 words"},
	{"Target Node  Source Node\n" + plain, 1, "ambiguous header"},
	{"Target Node  Source Node\n" + with(","), 1, "ambiguous header"},
	{"Target Node  Source Node\na b\nb c\n", 1, "4 words"},
	{"# Target Node  Source Node\n" + plain, 1, "ambiguous header"},
	{"Source Node  Target Node\n" + ending(" 7 8\n"), 1, "ambiguous header"},
	{"Weight  Source Node  Target Node\n" + ending(" 7\n"), 1, "ambiguous header"},
	{"\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", 1, "number the rows"},
	{"c a small ring\np sp 3 3\na 1 2 80\na 2 3 81\na 3 1 82\n", 2, "DIMACS"},
	{"p edge 2 1\ne 1 2\n", 1, "DIMACS"},
	{strings.Repeat("c a note\n", 200) + "p edge 2 1\ne 1 2\n", 1, "DIMACS"},
	{"e 1 2\ne 2 3\ne 3 1\n", 1, "DIMACS"},
	{"% a path\n3 2\n2\n1 3\n2\n", 2, "METIS"},
	{"3 3\n2 3\n1 3\n1 2\n", 1, "METIS"},
	{"4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", 1, "METIS"},
	{"4 6 000\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", 1, "METIS"},
	{"3 2 001\n2 50\n1 50 3 60\n2 60\n", 1, "METIS"},
	{"4 4\n" + plain, 1, "count the nodes"},
	{"4 4 4\n" + ending(" 1\n"), 1, "count the nodes"},
	{"1 2 3\n2 3\n3 1 2 4\n", 2, "adjacency list"},
	{"*Vertices 2\n1 \"a\"\n2 \"b\"\n*Arcs\n1 2\n", 1, "Pajek"},
	{"My net\n*Arcs\n1 2\n", 2, "Pajek"},
	{"Creator me\ngraph [\nnode [\n", 2, "GML"},
	{"0 1\n1 0\n", 1, "adjacency matrix"},
	{"0 1 0\n0 0 1\n1 0 0\n", 1, "adjacency matrix"},
	{"0,2.5,7\n3,0,1\n4,9,0\n", 1, "adjacency matrix"},
	{"a,b,c\n0,1,0\n0,0,1\n1,0,0\n", 2, "adjacency matrix"},
	{"a 0 1 0\nb 0 0 1\nc 1 0 0\n", 1, "adjacency matrix"},
	{",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", 1, "adjacency matrix"},
	{"1 2 3\n1 0 1 0\n2 0 0 1\n3 1 0 0\n", 1, "adjacency matrix"},
	{"1 0 1\n0 1 1\n1 1 0\n0 0 1\n", 1, "adjacency matrix"},
	{strings.Repeat(strings.Repeat("7 ", 150)+"\n", 150), 1, "adjacency matrix"},
	{plain + "the end\n", 5, "words where"},
	{plain + "Total 7\n", 5, "totals"},
	{"weight,a,b\n5,1,2\n6,2,3\n", 1, "ambiguous header"},
	{"Source,Weight\n1,2\n2,3\n", 1, "ambiguous header"},
	{"from,to,to\n1,2,3\n", 1, "same name"},
	{",9\n" + with(","), 1, "no source"},
	{"1,2\n#N/A,3\n", 2, "error value"},
	{"a -- b\nb -- c\n", 1, "not a node"},
	{"1 2\n3\x004 5\n", 2, "not text"},
	{"PK\x03\x04", 1, "zip"},
	{"<?xml version=\"1.0\"?>\n", 1, "XML"},
	{"{\"edges\": [[1, 2]]}\n", 1, "JSON"},
	{"# export\n<?xml version=\"1.0\"?>\n", 2, "XML"},
	{encoded(utf16, plain)[:17], 2, "cut short"},
	{zipped(plain)[:len(zipped(plain))-3], 5, "cut short"},
	{zipped(plain)[:5], 1, "cut short"},
	{"My matrix\n" + banner + "3 3 1\n1 2 1\n", 2, "only comments"},
	{banner, 1, "no size line"},
	{banner + "3 3 3\n1 2 1\n2 3 1\n", 4, "after 2 of its 3"},
	{banner + "3 3 2\n1 2 1\n2 3", 4, "cut short"},
	{banner + "3 3 1\n1 2 1\n2 3 1\n", 4, "more entries"},
	{banner + "3 3 1\n0 2 1\n", 3, "outside"},
	{banner + "3 3 1\n1 x 1\n", 3, "a row and a column"},
	{banner + "3 4 1\n1 2 1\n", 2, "square"},
	{banner + "9000000000 9000000000 1\n", 2, "limit"},
	{banner + "9 9 9000000000\n", 2, "limit"},
	{"%%MatrixMarket matrix array real general\n", 1, "coordinate"},
}

func TestAFaultNamesItsLineAndCause(t *testing.T) {
	for _, fault := range faults {
		_, err := Read(strings.NewReader(fault.text))
		var got *Error
		if assert.ErrorAs(t, err, &got, "%q", fault.text) {
			assert.Equal(t, fault.line, got.Line, "%q: %v", fault.text, err)
			assert.ErrorContains(t, err, fault.cause, "%q", fault.text)
		}
	}
}

// endless yields text(0), text(1) and so on.
type endless struct {
	text    func(int) string
	n, read int
	rest    string
}

func (e *endless) Read(p []byte) (int, error) {
	if e.rest == "" {
		e.rest = e.text(e.n)
		e.n++
	}
	n := copy(p, e.rest)
	e.rest, e.read = e.rest[n:], e.read+n
	return n, nil
}

var smallLimits = limits{line: 1 << 10, gap: 8 << 10, text: 64 << 10, nodes: 500, edges: 2000}

func TestEndlessInputStopsAtALimit(t *testing.T) {
	for cause, text := range map[string]func(int) string{
		"line is longer": func(int) string { return "x" },
		"no edge within": func(int) string { return "\n# note\n" },
		"text is longer": func(int) string { return "1 2 " + strings.Repeat("9", 200) + "\n" },
		"500 nodes":      func(i int) string { return fmt.Sprintln(i, i+1) },
		"2000 edges":     func(int) string { return "1 2\n" },
	} {
		input := &endless{text: text}
		_, err := read(input, smallLimits)
		assert.ErrorContains(t, err, cause)
		assert.Less(t, input.read, 80<<10, cause)
	}
}

func TestAReadErrorIsNotTakenForTheEnd(t *testing.T) {
	broken := errors.New("disk on fire")
	_, err := Read(io.MultiReader(strings.NewReader("1 2\n3 4"), iotest.ErrReader(broken)))
	require.ErrorIs(t, err, broken)
	assert.ErrorContains(t, err, "line 2")
}

// FuzzRead checks that any input gives a sound graph or an error with a line,
// and that compressing it or writing the graph out changes nothing.
func FuzzRead(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	for _, fault := range faults {
		f.Add(fault.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		list, err := read(strings.NewReader(text), smallLimits)
		if err != nil {
			var fault *Error
			require.ErrorAs(t, err, &fault)
			require.Positive(t, fault.Line)
			return
		}
		require.Positive(t, list.Lines)
		require.LessOrEqual(t, list.Lines, len(list.Edges))
		written := fmt.Sprintf("%s%d %[2]d %d\n", banner, list.Nodes, len(list.Edges))
		for _, e := range list.Edges {
			written += fmt.Sprintln(e.From+1, e.To+1, 1)
		}
		again, err := Read(strings.NewReader(written))
		require.NoError(t, err)
		require.Equal(t, list.Edges, again.Edges)

		if !strings.HasPrefix(text, "\x1f\x8b") {
			again, err = read(strings.NewReader(zipped(text)), smallLimits)
			require.NoError(t, err)
			require.Equal(t, list, again)
		}
	})
}

// BenchmarkRead reads random graphs with ten edges for each node.
func BenchmarkRead(b *testing.B) {
	for _, prefix := range []string{"", "user"} {
		for _, edges := range []int{1_000_000, 10_000_000} {
			b.Run(fmt.Sprintf("names=%s1/edges=%d", prefix, edges), func(b *testing.B) {
				random := rand.New(rand.NewPCG(1, 2))
				var text []byte
				for i := range 2 * edges {
					text = strconv.AppendInt(append(text, prefix...), random.Int64N(int64(edges/10)), 10)
					text = append(text, "\t\n"[i%2])
				}
				b.SetBytes(int64(len(text)))
				b.ReportAllocs()
				for b.Loop() {
					list, err := Read(bytes.NewReader(text))
					require.NoError(b, err)
					require.Equal(b, edges, list.Lines)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*edges), "ns/edge")
			})
		}
	}
}
