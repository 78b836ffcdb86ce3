package metrics

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics/internal/heaptest"
)

const download = local + "?view=snapshot"

func TestPageNamesTheFieldsThatCloseCycles(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual})
	page := NewPage(h, "main", PageConfig{})
	assert.JSONEq(t, `{"cycles": []}`, ask(page, "GET", local+"?view=cycles", "").Body.String())
	require.NoError(t, heaptest.DropCycles(h, 10))
	h.Collect()
	assert.JSONEq(t, `{"cycles": [{"type": "heaptest.Node", "field": "Next", "share": 1, "avoidable": 0}]}`,
		ask(page, "GET", local+"?view=cycles", "").Body.String())
}

func TestPageGivesASnapshotOnlyWhereAllowed(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	heaptest.Hold[heaptest.Node](t, h)
	assert.Equal(t, http.StatusForbidden, ask(NewPage(h, "main", PageConfig{AllowChanges: true}), "GET", download, "").Code)

	page := NewPage(h, `a "name"`, PageConfig{AllowSnapshots: true})
	reply := ask(page, "GET", download, "", "Sec-Fetch-Site", "same-origin")
	assert.Equal(t, `attachment; filename="a \"name\".heapsnapshot"`, reply.Header().Get("Content-Disposition"))
	var file struct{ Strings []string }
	require.NoError(t, json.Unmarshal(reply.Body.Bytes(), &file))
	assert.Contains(t, file.Strings, "heaptest.Node")
	assert.Empty(t, ask(page, "HEAD", download, "").Body.String())

	assert.Equal(t, http.StatusForbidden, ask(page, "GET", download, "", "Sec-Fetch-Site", "cross-site").Code)
	assert.Equal(t, http.StatusForbidden, ask(page, "GET", "http://rebound.example/?view=snapshot", "").Code)
	assert.Equal(t, http.StatusForbidden, ask(page, "POST", local, "action=collect").Code)
}

// interrupted calls a function in the middle of a reply, and then fails as if the visitor had left.
type interrupted struct {
	*httptest.ResponseRecorder
	meanwhile func()
}

func (i interrupted) Write([]byte) (int, error) {
	i.meanwhile()
	return 0, http.ErrHandlerTimeout
}

func TestPageGivesOneSnapshotAtATimeAndNoneAfterClose(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	page := NewPage(h, "main", PageConfig{AllowSnapshots: true})
	var codes []int
	second := func() { codes = append(codes, ask(page, "GET", download, "").Code) }
	page.ServeHTTP(interrupted{httptest.NewRecorder(), second}, httptest.NewRequest("GET", download, nil))
	second()
	require.NoError(t, h.Close())
	second()
	assert.Equal(t, []int{http.StatusConflict, http.StatusOK, http.StatusConflict}, codes)
}
