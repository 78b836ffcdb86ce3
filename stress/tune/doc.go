// Package tune chooses a heap's Threshold and GarbagePercent from measurements.
//
// [Sweep] runs a workload under several settings, and recommends the default
// unless another is clearly better. [Advise] does what it can for a running
// service, from the metrics that a Prometheus server has recorded.
package tune
