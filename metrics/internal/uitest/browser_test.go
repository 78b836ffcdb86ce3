//go:build integration

package uitest

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
	"github.com/rcheap/rcheap/metrics/internal/heaptest"
)

// browser is a headless Chromium tab. It records what the page asks for and
// what goes wrong in it, breaches of the content security policy included.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu                 sync.Mutex
	requests, problems []string
}

func openBrowser(t *testing.T, url string) *browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	require.NoError(t, err)
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium refuses root otherwise
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)

	b := &browser{t: t, ctx: ctx}
	require.NoError(t, chromedp.Listen(ctx, func(event any) {
		b.mu.Lock()
		defer b.mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			b.requests = append(b.requests, e.Request.URL)
		case *runtime.EventExceptionThrown:
			b.problems = append(b.problems, e.ExceptionDetails.Text)
		case *log.EventEntryAdded:
			b.problems = append(b.problems, e.Entry.Text)
		}
	}))
	b.do(chromedp.Navigate(url))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

// await waits until a JavaScript condition holds.
func (b *browser) await(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		require.NoError(b.t, err, condition)
		if holds {
			return
		}
		if time.Now().After(deadline) {
			_, problems := b.seen()
			require.FailNow(b.t, "never true: "+condition, "problems: %q\npage: %s", problems, b.text("main"))
		}
	}
}

func (b *browser) awaitText(selector, part string) {
	b.t.Helper()
	b.await("document.querySelector(`" + selector + "`)?.textContent.includes(`" + part + "`)")
}

func (b *browser) text(selector string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.TextContent(chromedp.CSS(selector)))
	require.NoError(b.t, err)
	return text
}

func (b *browser) seen() (requests, problems []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.requests), slices.Clone(b.problems)
}

// mount serves a page as a user would: under a path, beside other routes.
func mount(t *testing.T, page http.Handler) (*httptest.Server, string) {
	mux := http.NewServeMux()
	mux.Handle("/debug/heap", page)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server, server.URL + "/debug/heap"
}

func TestPageInABrowser(t *testing.T) {
	const name = `</script><img src=x onerror="document.title='run'">`
	// The name of an unnamed struct type includes its tags.
	type markup = struct {
		N uint64 `html:"<img src=y><script>document.title='run'</script>"`
	}
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, StopThroughout: true})
	heaptest.Hold[markup](t, h)
	_, url := mount(t, metrics.NewPage(h, name, metrics.PageConfig{AllowChanges: true, AllowSnapshots: true}))
	b := openBrowser(t, url)
	b.awaitText("#health", "Healthy")

	t.Log("names are shown as text")
	b.awaitText("#types tbody", "<img src=y><script>")
	assert.Equal(t, name, b.text("#name"))
	b.await(`document.images.length === 0 && document.scripts.length === 1 && document.title.startsWith("</script>")`)

	t.Log("the threshold can be set, and handed back")
	b.do(chromedp.SendKeys(chromedp.CSS("#roots"), "4321"), chromedp.Click(chromedp.CSS("#set")))
	b.awaitText("#tile-threshold", "4,321candidates, fixed")
	assert.Equal(t, 4321, h.Stats().Threshold)
	b.do(chromedp.Click(chromedp.CSS("#adapt")))
	b.awaitText("#tile-threshold", "adaptive")
	assert.True(t, h.Stats().Adaptive)

	t.Log("a collection can be started")
	require.NoError(t, heaptest.DropCycles(h, 500))
	b.awaitText("#chart-roots .legend", "buffered500")
	b.awaitText("#types tbody", "heaptest.Node1,000")
	b.do(chromedp.Click(chromedp.CSS("#collect")))
	b.awaitText("#message", "Freed 1,000 objects")
	assert.EqualValues(t, 1, h.Stats().LiveObjects)

	t.Log("the field that closed the cycles is named")
	b.awaitText("#cycles tbody", "heaptest.NodeNext0.0%100.0%")

	t.Log("the link leads to a snapshot")
	b.await(`document.querySelector("#snapshot").checkVisibility()`)
	b.await(`window.asked ??= fetch(document.querySelector("#snapshot").href).then((r) => r.json()).then((file) => window.file = file)`)
	b.await(`window.file?.snapshot.node_count === 4`)

	t.Log("the charts show it")
	b.await(`document.querySelector("#chart-pauses .line.dots")?.getBBox().x > 0`)
	for _, line := range []string{"#chart-roots .line.blue", "#chart-reclaimed .line.violet", "#chart-memory .line.blue"} {
		b.await(`(box => box?.width > 0 && box.height > 0)(document.querySelector("` + line + `")?.getBBox())`)
	}

	t.Log("nothing else was loaded, and nothing went wrong")
	requests, problems := b.seen()
	assert.Contains(t, requests, url+"?view=stats")
	for _, request := range requests {
		assert.True(t, strings.HasPrefix(request, url) || strings.HasPrefix(request, "data:"), request)
	}
	assert.Empty(t, problems)
}

func TestReadOnlyPageInABrowserFollowsAStuckScopeAndClose(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	server, url := mount(t, metrics.NewPage(h, "main", metrics.PageConfig{}))
	b := openBrowser(t, url)
	b.awaitText("#health", "Healthy")
	b.await(`!document.querySelector("#collect").checkVisibility() && document.querySelector("#read-only").checkVisibility()`)
	b.await(`!document.querySelector("#snapshot").checkVisibility()`)

	require.NoError(t, h.Do(func(*heap.Scope) error {
		require.NoError(t, heaptest.DropCycles(h, 1000))
		b.awaitText("#health", "A scope holds reclaiming up")
		return nil
	}))
	b.awaitText("#health", "Healthy")

	require.NoError(t, h.Close())
	b.awaitText("#health", "Closed")
	server.Close()
	b.awaitText("#health", "No answer")
}

func TestPageInABrowserShowsAStallAndKeepsItInTheLegend(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Inline})
	_, url := mount(t, metrics.NewPage(h, "main", metrics.PageConfig{}))
	b := openBrowser(t, url)
	b.awaitText("#chart-delays .legend", "No call was delayed")

	heaptest.Stall(t, h, 1, 200*time.Millisecond)
	b.awaitText("#health", "Long delays")
	b.await(`/longest ever [\d.]+ m?s/.test(document.querySelector("#tile-delay.warning")?.textContent)`)

	// The last half second is quiet by the time that the dot has left the right edge.
	b.await(`(dot => dot?.x + dot?.width < document.querySelector("#chart-delays .grid").x2.baseVal.value - 20)(
		document.querySelector("#chart-delays .line.dots")?.getBBox())`)
	assert.Regexp(t, `^median\d.*99th percentile\d.*longest[\d.]+ m?s$`, b.text("#chart-delays .legend"))
}

func TestPageInABrowserShowsAHeapThatWeaksHaveFilled(t *testing.T) {
	h := heaptest.New(t, heap.Config{Limit: 16 << 20})
	_, url := mount(t, metrics.NewPage(h, "main", metrics.PageConfig{}))
	b := openBrowser(t, url)
	b.awaitText("#tile-limit", "of 16 MiB, 0 refusals")

	heaptest.LeakWeaks(t, h)
	b.awaitText("#health", "Refusing allocations · Near the limit")
	assert.Regexp(t, `^Limit used(9\d|100)\.\d%.*, 1 refusal$`, b.text("#tile-limit"))
	assert.Regexp(t, `^Live0 B0 objects, 0 Refs, [\d.]+k Weaks$`, b.text("#tile-live"))
}

func TestPageOnAPhoneHasAChartOnItsFirstScreen(t *testing.T) {
	h := heaptest.New(t, heap.Config{})
	heaptest.Hold[heaptest.Node](t, h)
	require.NoError(t, heaptest.DropCycles(h, 1))
	h.Collect()
	_, url := mount(t, metrics.NewPage(h, "main", metrics.PageConfig{AllowChanges: true, AllowSnapshots: true}))
	b := openBrowser(t, url)
	b.do(chromedp.EmulateViewport(360, 640))
	b.awaitText("#types tbody", "heaptest.Node")
	b.awaitText("#cycles tbody", "Next")
	b.await(`document.querySelector("#chart-delays .grid") && innerWidth === 360`)
	b.await(`document.querySelector("#chart-delays svg").getBoundingClientRect().bottom <= innerHeight`)
	b.await(`document.documentElement.scrollWidth <= innerWidth`)
}

func TestPageInABrowserShowsItsOwnErrorsButNoProxysMarkup(t *testing.T) {
	page := metrics.NewPage(heaptest.New(t, heap.Config{}), "main", metrics.PageConfig{AllowChanges: true})
	var status atomic.Int64 // of the proxy's own page; zero passes a change on under a wrong name
	_, url := mount(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if code := int(status.Load()); code != 0 && r.Method == http.MethodPost {
			w.Header().Set("Content-Type", "text/html")
			w.WriteHeader(code)
			_, _ = io.WriteString(w, "<html><body><h1>Proxy</h1></body></html>")
			return
		}
		r.Host = "backend"
		page.ServeHTTP(w, r)
	}))
	b := openBrowser(t, url)
	for code, message := range map[int64]string{
		0:                     `not accepted under the host name "backend"`,
		http.StatusBadGateway: "did not come from the heap: status 502 Bad Gateway.",
		http.StatusOK:         "did not come from the heap: status 200 OK.",
	} {
		status.Store(code)
		b.do(chromedp.Click(chromedp.CSS("#collect")))
		b.awaitText("#message", message)
		assert.NotContains(t, b.text("#message"), "<")
	}
}
