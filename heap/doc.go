// Package heap is a concurrent, reference-counted heap outside Go's, with weak
// references and a cycle collector.
//
// Objects are ordinary Go structs of plain data, [Field] and [WeakField]. They
// are used inside a scope, which [Heap.Do] opens. Three rules cover their use:
//
//  1. A *T is good until the scope that gave it ends, whatever other goroutines
//     do. Another [Heap.Do] may use it only if that one ends first; otherwise
//     pass a [Ref].
//  2. To keep an object longer, store it in a field of a kept object, or
//     [Retain] it.
//  3. Fields, Refs and Weaks are safe from any goroutine. Plain data needs the
//     user's own synchronisation, as in any Go struct.
//
// A [Scope] belongs to the goroutine that opened it, and so do the objects that
// it has allocated and not yet published.
//
// Misuse is a panic that names the mistake and leaves the heap intact.
package heap
