// Package metrics shows what a heap is doing.
//
// [NewCollector] exports a heap to Prometheus, and [NewPage] serves a live page
// that needs no other program. The folder monitoring, beside this package's
// source, holds a Grafana dashboard and alert rules for the exported series.
package metrics
