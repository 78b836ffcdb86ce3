package main

import "sync/atomic"

// descriptor stands for an open file.
type descriptor uint64

// opener opens and closes what a cache holds.
type opener interface {
	open(name string) descriptor
	close(descriptor)
}

// countedFiles only counts, since no system lets a process open five million
// real files, and their system calls would hide the cost of the cache.
type countedFiles struct{ opened, closed atomic.Uint64 }

func (f *countedFiles) open(string) descriptor { return descriptor(f.opened.Add(1)) }
func (f *countedFiles) close(descriptor)       { f.closed.Add(1) }

// sharedFile is what the caches on Go's heap need in place of a release hook. A
// finalizer would close the file far too late, and closing it on eviction could
// be under a reader.
type sharedFile struct {
	fd    descriptor
	users atomic.Int32 // the cache and the readers
}

func (f *sharedFile) release(files opener) {
	if f != nil && f.users.Add(-1) == 0 {
		files.close(f.fd)
	}
}
