package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
)

// Source says where a service's metrics are recorded.
type Source struct {
	// URL is that of the Prometheus server, such as "http://localhost:9090". It
	// may hold a user and password.
	URL string

	// Selector narrows the heaps with PromQL label matchers, such as
	// `job="api",heap="cache"`. By default all are read.
	Selector string

	// Window is how far back to read; by default 15 minutes.
	Window time.Duration
}

// ErrSource is matched by Advise's error if the Source itself is wrong, as
// opposed to the server being out of reach or having no data.
var ErrSource = errors.New("wrong Prometheus source")

// histories fetches raw samples instead of rates. A rate would average over a
// change of threshold, and would count the time before a process started.
func (s Source) histories(ctx context.Context) (_ []history, warnings []string, _ error) {
	address, err := url.Parse(s.URL)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" {
		return nil, nil, fmt.Errorf("%w: the URL must look like http://localhost:9090", ErrSource)
	}
	window := model.Duration(cmp.Or(s.Window, 15*time.Minute))
	if s.Window != 0 && s.Window < time.Second {
		return nil, nil, fmt.Errorf("%w: the window must be at least 1s, not %v", ErrSource, s.Window)
	}
	client, err := api.NewClient(api.Config{Address: s.URL})
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrSource, err)
	}

	selector := strings.Trim(s.Selector, "{} ")
	query := fmt.Sprintf(`{__name__=~"%s",%s}[%v]`, strings.Join(seriesNames(), "|"), selector, window)
	value, warnings, _, err := v1.NewAPI(client).Query(ctx, query, time.Time{}) // at the server's own time

	var refusal *v1.Error
	var transport *url.Error
	switch {
	case errors.As(err, &refusal) && refusal.Type == v1.ErrBadData && selector != "":
		return nil, nil, fmt.Errorf(`%w: the selector must look like job="api",heap="cache": %s`, ErrSource, refusal.Msg)
	case errors.As(err, &transport):
		return nil, nil, fmt.Errorf("cannot reach Prometheus at %s: %w", address.Redacted(), transport.Err)
	case refusal != nil && wantsLogin(refusal):
		return nil, nil, fmt.Errorf("the server at %s refuses access (%s); give a valid user and password in the URL", address.Redacted(), refusal.Msg)
	case refusal != nil && refusal.Type != v1.ErrClient && refusal.Type != v1.ErrBadResponse:
		return nil, nil, fmt.Errorf("the server at %s could not answer: %w", address.Redacted(), err)
	case err != nil:
		return nil, nil, fmt.Errorf("no usable answer from %s, which must be a Prometheus server and not a /metrics page: %w", address.Redacted(), err)
	}
	matrix, _ := value.(model.Matrix)
	all := split(matrix)
	if len(all) == 0 {
		return nil, nil, fmt.Errorf("no rcheap metrics match {%s} in the last %v at %s; check that the service registers metrics.NewCollector and is scraped",
			selector, window, address.Redacted())
	}
	return all, warnings, nil
}

// wantsLogin reports whether the status was 401 or 403, which the client gives
// only as text.
func wantsLogin(e *v1.Error) bool {
	return e.Type == v1.ErrClient && (strings.HasSuffix(e.Msg, " 401") || strings.HasSuffix(e.Msg, " 403"))
}
