package page

import (
	"crypto/sha256"
	_ "embed" // for the assets
	"encoding/base64"
	"io"
	"net/http"
	"strings"
	"sync"
)

var (
	//go:embed assets/page.html
	markup string
	//go:embed assets/page.css
	style string
	//go:embed assets/format.js
	formatScript string
	//go:embed assets/chart.js
	chartScript string
	//go:embed assets/figures.js
	figuresScript string
	//go:embed assets/page.js
	pageScript string
)

// document returns the page and its content security policy. The page is the
// same for every heap: names reach it as JSON and are set as text. The policy
// lets the browser run these assets, ask this origin for data, and nothing else.
var document = sync.OnceValues(func() (html, policy string) {
	// A browser hashes the text with LF line ends, whatever the checkout has.
	lf := strings.NewReplacer("\r\n", "\n")
	css, js := lf.Replace(style), lf.Replace(formatScript+chartScript+figuresScript+pageScript)
	html = strings.NewReplacer(
		"<style></style>", "<style>"+css+"</style>",
		"<script></script>", `<script type="module">`+js+"</script>",
	).Replace(markup)
	policy = "default-src 'none'; style-src " + hashSource(css) + "; script-src " + hashSource(js) +
		"; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
	return html, policy
})

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func serveDocument(w http.ResponseWriter) {
	html, policy := document()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", policy)
	_, _ = io.WriteString(w, html) // fails only if the visitor has left
}
