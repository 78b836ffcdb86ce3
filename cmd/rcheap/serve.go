package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
	"github.com/rcheap/rcheap/stress"
)

const (
	serveAddress = "127.0.0.1:7227"

	// serveGrace is how long requests in flight get to finish at shutdown.
	serveGrace = 2 * time.Second
)

type serveOptions struct {
	listen    string
	hosts     []string
	readOnly  bool
	snapshots bool
	workers   int
	rate      int
	config    heap.Config
}

func newServeCommand() *cobra.Command {
	var (
		o      serveOptions
		choice workloadFlags
	)
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a workload and serve its metrics and a live page",
		Long: `Serve runs a workload on a heap until it is interrupted, and serves:

  /          a live page, which can set the threshold and start a collection
  /metrics   Prometheus metrics
  /healthz   status 200 while the workload runs`,
		Example: "  rcheap serve\n  rcheap serve --workload resident --rate 0 --listen 127.0.0.1:8080",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.check(); err != nil {
				return err
			}
			workload, err := choice.lookup()
			if errors.Is(err, errInterrupted) {
				return nil // a signal is how serve ends
			} else if err != nil {
				return err
			}
			if err := o.serve(cmd.Context(), workload, cmd.ErrOrStderr()); err != nil {
				return failure{err}
			}
			return nil
		},
	}
	choice.register(cmd, "cache")
	flags := cmd.Flags()
	flags.StringVar(&o.listen, "listen", serveAddress, "listen on `ADDR`; port 0 takes a free one")
	flags.StringSliceVar(&o.hosts, "allow-host", nil, "accept changes and give snapshots under the DNS `NAME` too, besides localhost and IP addresses")
	flags.BoolVar(&o.readOnly, "read-only", false, "refuse changes from the page")
	flags.BoolVar(&o.snapshots, "allow-snapshots", false, "let the page's visitors download a heap snapshot")
	flags.IntVar(&o.workers, "workers", 2, "run the workload on `N` goroutines")
	flags.IntVar(&o.rate, "rate", 100_000, "do at most `N` operations a second in all; 0 is as fast as possible")
	flags.IntVar(&o.config.Threshold, "threshold", 0, "collect at `N` candidate roots; 0 adapts")
	flags.Var((*byteSize)(&o.config.Limit), "limit", "let objects take at most `SIZE`, such as 64MiB; 0 is no limit")
	return cmd
}

func (o *serveOptions) check() error {
	_, port, err := net.SplitHostPort(o.listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		return fmt.Errorf("--listen must be HOST:PORT, such as %s, not %q", serveAddress, o.listen)
	case o.workers < 1 || o.workers > stress.MaxWorkers:
		return fmt.Errorf("--workers must be from 1 to %d, not %d", stress.MaxWorkers, o.workers)
	case o.rate < 0:
		return fmt.Errorf("--rate must not be negative; got %d", o.rate)
	case o.config.Threshold < 0 || o.config.Threshold > math.MaxInt32:
		return fmt.Errorf("--threshold must be from 0 to %d, not %d", math.MaxInt32, o.config.Threshold)
	}
	return nil
}

// serve runs until ctx ends, or the workload or the server fails.
func (o *serveOptions) serve(ctx context.Context, workload stress.Workload, stderr io.Writer) (err error) {
	// Listen first: a busy port should not cost the time to build a large graph.
	listener, err := net.Listen("tcp", o.listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer func() { _ = listener.Close() }() // the server has closed it, if it ran

	h, err := heap.New(o.config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, h.Close()) }()
	instance, err := workload.Start(h, o.workers)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, instance.Close()) }()

	logger := log.New(stderr, "", 0)
	server := &http.Server{
		Handler:           o.routes(h, workload.Name),
		ErrorLog:          logger,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       10 * time.Second,
		WriteTimeout:      time.Minute, // long enough for a full collection
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
	}
	logger.Printf("Serving workload %s on http://%s/ (Ctrl-C stops it)", workload.Name, listener.Addr())
	if addr, ok := listener.Addr().(*net.TCPAddr); ok && !addr.IP.IsLoopback() && !o.readOnly {
		logger.Print("Anyone who reaches this address can set the threshold and start collections; --read-only prevents that.")
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	served := make(chan error, 1)
	go func() {
		served <- server.Serve(listener)
		stop()
	}()
	load := serveLoad{instance: instance, workers: o.workers, rate: o.rate, logger: logger}
	err = load.run(ctx)

	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), serveGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // a slow client does not fail the run
	}
	if serveErr := <-served; !errors.Is(serveErr, http.ErrServerClosed) {
		err = errors.Join(err, serveErr)
	}
	return err
}

func (o *serveOptions) routes(h *heap.Heap, name string) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		metrics.NewCollector(h, name),
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	page := metrics.PageConfig{AllowChanges: !o.readOnly, AllowSnapshots: o.snapshots, Hosts: append([]string{o.listen}, o.hosts...)}

	mux := http.NewServeMux()
	mux.Handle("/{$}", metrics.NewPage(h, name, page))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	return mux
}
