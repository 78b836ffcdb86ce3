module github.com/rcheap/rcheap

go 1.26
