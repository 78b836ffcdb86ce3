// Package stress puts a heap under load.
//
// [Run] has many goroutines change one shared graph while an independent
// oracle checks the heap. [Workloads] and [GraphWorkload] are unchecked loads
// for watching and tuning a heap. [ReadGraph] reads the edge lists that both
// can start from.
package stress
