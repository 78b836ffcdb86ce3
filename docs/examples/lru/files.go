package main

import "sync/atomic"

// descriptor stands for an open file. Zero is none, and closing it does nothing.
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

func (f *countedFiles) close(fd descriptor) {
	if fd != 0 {
		f.closed.Add(1)
	}
}
