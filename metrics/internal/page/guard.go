package page

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// guard keeps other web sites from changing the heap through a visitor's browser.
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

// check returns why r may not change anything, or nil if it may.
func (g guard) check(r *http.Request) error {
	if err := g.origins.Check(r); err != nil {
		return fmt.Errorf("changes are accepted only from the page itself, and a proxy must pass on "+
			"the Host header with its port: %w", err)
	}
	// A site that points its own DNS name at this server is same-origin to the
	// browser, but the request still bears that name. An address has no DNS.
	name := hostName(r.Host)
	if _, err := netip.ParseAddr(name); err != nil && !g.hosts[name] {
		return fmt.Errorf("changes are not accepted under the host name %q; open the page by IP address, "+
			"or list the name in PageConfig.Hosts (--allow-host for rcheap serve)", name)
	}
	return nil
}

// hostName strips the port, brackets, case and final dot.
func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}
