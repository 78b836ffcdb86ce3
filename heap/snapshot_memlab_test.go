//go:build integration

package heap_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// memlabScript prints the size, retained size and dominator of the last node of each name.
const memlabScript = `
require("@memlab/heap-analysis").getFullHeapFromFile(process.argv[1]).then((heap) => {
  const found = {};
  heap.nodes.forEach((n) => {
    found[n.name] = { Size: n.self_size, Retained: n.retainedSize, Dominator: n.dominatorNode?.name };
  });
  require("fs").writeFileSync(process.argv[2], JSON.stringify(found));
});`

type (
	diamondTop struct {
		Left  heap.Field[diamondLeft]
		Right heap.Field[diamondRight]
	}
	diamondLeft struct {
		Bottom heap.Field[diamondBottom]
		Blob   heap.Field[heap.Array[byte]]
		Shared heap.Field[heap.String]
	}
	diamondRight struct {
		Bottom heap.Field[diamondBottom]
		Blob   heap.WeakField[heap.Array[byte]]
	}
	diamondBottom struct {
		Top   heap.Field[diamondTop]
		Links heap.Field[shotLink]
	}
)

func TestMemlabFindsTheDominatorsAndRetainedSizesOfASnapshot(t *testing.T) {
	const links = 5000
	h := explainedHeap(t, heap.Manual)
	holdUntilCleanup(t, h, func(s *heap.Scope) *diamondTop {
		top, left, right, bottom := heap.Alloc[diamondTop](s), heap.Alloc[diamondLeft](s), heap.Alloc[diamondRight](s), heap.Alloc[diamondBottom](s)
		top.Left.Store(s, left)
		top.Right.Store(s, right)
		left.Bottom.Store(s, bottom)
		right.Bottom.Store(s, bottom)
		bottom.Top.Store(s, top)
		bottom.Links.Store(s, linksOf(s, links))
		left.Blob.Store(s, heap.NewArray[byte](s, 1<<20))
		right.Blob.Store(s, left.Blob.Load(s))
		left.Shared.Store(s, heap.NewString(s, "also static"))
		heap.Static(s, left.Shared.Load(s))
		return top
	})

	dir := t.TempDir()
	file, result := filepath.Join(dir, "test.heapsnapshot"), filepath.Join(dir, "result.json")
	require.NoError(t, os.WriteFile(file, snapshotOf(t, h), 0o600))
	node := exec.CommandContext(t.Context(), "node", "-e", memlabScript, file, result)
	node.Env = append(os.Environ(), "TMPDIR="+dir)
	output, err := node.CombinedOutput()
	require.NoError(t, err, "NODE_PATH must lead to @memlab/heap-analysis; see docs/contributing.md\n%s", output)
	text, err := os.ReadFile(result)
	require.NoError(t, err)
	var found map[string]struct {
		Size, Retained int
		Dominator      string
	}
	require.NoError(t, json.Unmarshal([]byte(strings.ReplaceAll(string(text), "heap_test.", "")), &found))

	const blob = "heap.Array[uint8]"
	for name, dominator := range map[string]string{
		"diamondTop": "(Refs)", "diamondLeft": "diamondTop", "diamondRight": "diamondTop",
		"diamondBottom": "diamondTop", "shotLink": "shotLink", blob: "diamondLeft", "heap.String": "",
	} {
		require.Contains(t, found, name)
		assert.Equal(t, dominator, found[name].Dominator, name)
	}
	assert.Greater(t, found[blob].Size, 1<<20)
	assert.Equal(t, found["diamondLeft"].Size+found[blob].Size, found["diamondLeft"].Retained)
	assert.Equal(t, found["diamondRight"].Size, found["diamondRight"].Retained, "a weak edge retains nothing")
	assert.Equal(t, found["diamondBottom"].Size+links*found["shotLink"].Size, found["diamondBottom"].Retained)
	assert.EqualValues(t, h.Stats().LiveBytes, found["diamondTop"].Retained+found["heap.String"].Size)
}
