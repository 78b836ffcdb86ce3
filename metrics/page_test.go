package metrics

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics/internal/heaptest"
)

const local = "http://127.0.0.1:7227/"

// ask calls a handler directly. headers are pairs of name and value.
func ask(page http.Handler, method, target, form string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, target, strings.NewReader(form))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	reply := httptest.NewRecorder()
	page.ServeHTTP(reply, request)
	return reply
}

func TestPageIsReadOnlyUnlessAsked(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, Threshold: 7})
	page := NewPage(h, "main", PageConfig{})
	for _, form := range []string{"action=collect", "action=threshold&roots=9"} {
		assert.Equal(t, http.StatusForbidden, ask(page, "POST", local, form).Code)
	}
	assert.Equal(t, 7, h.Stats().Threshold)
	assert.Zero(t, h.Stats().Collections)
}

func TestPageSetsTheThresholdAndCollects(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual})
	page := NewPage(h, "main", PageConfig{AllowChanges: true})

	assert.JSONEq(t, `{"threshold": 9, "adaptive": false}`, ask(page, "POST", local, "action=threshold&roots=9").Body.String())
	assert.Equal(t, 9, h.Stats().Threshold)
	ask(page, "POST", local, "action=threshold&roots=0")
	assert.True(t, h.Stats().Adaptive)

	require.NoError(t, heaptest.DropCycles(h, 10))
	assert.Contains(t, ask(page, "POST", local, "action=collect").Body.String(), `"freed":20,`)
	assert.Zero(t, h.Stats().LiveObjects)
}

func TestPageRefusesBadChanges(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, Threshold: 7})
	page := NewPage(h, "main", PageConfig{AllowChanges: true})
	for _, roots := range []string{"", "-1", "1.5", "1e3", "many", "2147483648", "%zz", "9&more=" + strings.Repeat("x", 2000)} {
		assert.Equal(t, http.StatusBadRequest, ask(page, "POST", local, "action=threshold&roots="+roots).Code, roots)
	}
	assert.Equal(t, http.StatusBadRequest, ask(page, "POST", local, "action=close").Code)
	assert.Equal(t, http.StatusBadRequest, ask(page, "POST", local+"?action=collect", "").Code)
	assert.Equal(t, http.StatusMethodNotAllowed, ask(page, "PUT", local, "action=collect").Code)
	assert.Equal(t, http.StatusNotFound, ask(page, "GET", local+"?view=collect", "").Code)
	ask(page, "GET", local+"?action=threshold&roots=9", "action=collect")

	assert.Equal(t, 7, h.Stats().Threshold)
	assert.Zero(t, h.Stats().Collections)
}

func TestPageTakesChangesOnlyFromItself(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual})
	page := NewPage(h, "main", PageConfig{AllowChanges: true, Hosts: []string{"Admin.example:443"}})
	for _, c := range []struct {
		name, target, site, origin string
		accepted                   bool
	}{
		{"the page", local, "same-origin", "http://127.0.0.1:7227", true},
		{"no browser", local, "", "", true},
		{"localhost", "http://localhost:7227/", "same-origin", "", true},
		{"IPv6", "http://[::1]:7227/", "same-origin", "", true},
		{"a listed name", "http://admin.EXAMPLE.:8080/", "same-origin", "", true},
		{"another site", local, "cross-site", "http://other.example", false},
		{"another port", local, "same-site", "http://127.0.0.1:1", false},
		{"another site in an old browser", local, "", "http://other.example", false},
		{"a sandboxed frame", local, "", "null", false},
		{"a rebound name", "http://other.example:7227/", "same-origin", "http://other.example:7227", false},
		{"a name that starts as localhost", "http://localhost.other.example/", "same-origin", "", false},
		{"a name that starts as an address", "http://127.0.0.1.other.example/", "same-origin", "", false},
	} {
		h.SetThreshold(7)
		reply := ask(page, "POST", c.target, "action=threshold&roots=9", "Sec-Fetch-Site", c.site, "Origin", c.origin)
		assert.Equal(t, c.accepted, h.Stats().Threshold == 9, c.name)
		assert.Equal(t, !c.accepted, reply.Code == http.StatusForbidden, c.name)
	}
}

func TestPageReportsDelaysPausesAndTypes(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, StopThroughout: true})
	heaptest.Hold[heaptest.Node](t, h)
	for range 20 {
		require.NoError(t, heaptest.DropCycles(h, 1))
		h.Collect()
	}
	page, stats := NewPage(h, "main", PageConfig{}), h.Stats()

	var got struct {
		Live, Used     uint64
		Delays, Pauses []struct{ Count uint64 }
		Types          []heap.TypeStats
	}
	for _, view := range []string{"stats", "types"} {
		require.NoError(t, json.Unmarshal(ask(page, "GET", local+"any/path?view="+view, "").Body.Bytes(), &got))
	}
	var delays, pauses uint64
	for _, bucket := range got.Delays {
		delays += bucket.Count
	}
	for _, bucket := range got.Pauses {
		pauses += bucket.Count
	}
	assert.Equal(t, stats.Delays.Count(), delays)
	assert.Equal(t, stats.Pauses, pauses)
	assert.Equal(t, stats.UsedBytes, got.Used)
	assert.Equal(t, stats.LiveBytes, got.Live)
	assert.Equal(t, []heap.TypeStats{{Name: "heaptest.Node", Objects: 1, Bytes: stats.LiveBytes}}, got.Types)
}

func TestPageWorksAfterClose(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	page := NewPage(h, "main", PageConfig{AllowChanges: true})
	require.NoError(t, h.Close())
	assert.Contains(t, ask(page, "GET", local+"?view=stats", "").Body.String(), `"closed":true`)
	assert.Contains(t, ask(page, "GET", local+"?view=types", "").Body.String(), `"types":[]`)
	assert.Equal(t, http.StatusConflict, ask(page, "POST", local, "action=collect").Code)
}

func TestPageForbidsOutsideResources(t *testing.T) {
	reply := ask(NewPage(heaptest.New(t, heap.Config{}), "main", PageConfig{}), "GET", local, "")
	policy := reply.Header().Get("Content-Security-Policy")
	assert.Contains(t, policy, "default-src 'none'")
	assert.NotContains(t, policy, "unsafe")
	assert.NotRegexp(t, `src=|href="[^d]|@import|url\(|innerHTML`, reply.Body.String())
}
