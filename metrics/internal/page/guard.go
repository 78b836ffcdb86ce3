package page

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// guard keeps other web sites from changing or walking the heap through a visitor's browser.
type guard struct {
	origins *http.CrossOriginProtection
	hosts   map[string]bool
}

func newGuard(hosts []string) guard {
	g := guard{origins: http.NewCrossOriginProtection(), hosts: map[string]bool{"localhost": true}}
	for _, host := range hosts {
		g.hosts[hostName(host)] = true
	}
	return g
}

// check returns why r may not ask for what, or nil if it may.
func (g guard) check(r *http.Request, what string) error {
	// Any site may make a browser send a GET, so the origin check passes them all.
	asPost := *r
	asPost.Method = http.MethodPost
	if err := g.origins.Check(&asPost); err != nil {
		return fmt.Errorf("%s are accepted only from the page itself, and a proxy must pass on "+
			"the Host header with its port: %w", what, err)
	}
	// A site that points its own DNS name at this server is same-origin to the
	// browser, but the request still bears that name. An address has no DNS.
	name := hostName(r.Host)
	if _, err := netip.ParseAddr(name); err != nil && !g.hosts[name] {
		return fmt.Errorf("%s are not accepted under the host name %q; open the page by IP address, "+
			"or list the name in PageConfig.Hosts (--allow-host for rcheap serve)", what, name)
	}
	return nil
}

// hostName strips the port, brackets, case and final dot.
func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}
