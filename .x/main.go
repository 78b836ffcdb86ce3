package main
import ("fmt";"math/rand/v2";"unsafe";"sync";"github.com/rcheap/rcheap/heap")
type L struct{ next, prev heap.Field[L]; id uint64; p [3]uint64 }
func (at *L) insert(s *heap.Scope) *L { n, a := heap.Alloc[L](s), at.next.Load(s); n.prev.Store(s, at); n.next.Store(s, a); a.prev.Store(s, n); at.next.Store(s, n); return n }
func main(){ h,_:=heap.New(heap.Config{}); const N=100000
 var t heap.Ref[heap.Array[heap.Field[L]]]
 h.Do(func(s *heap.Scope) error { t=heap.Retain(s,heap.NewArray[heap.Field[L]](s,N)); return nil})
 for round:=0;round<3;round++{ var wg sync.WaitGroup
 for w:=range 2 { wg.Go(func(){ for range 600000 { h.Do(func(s *heap.Scope) error { f:=t.Get(s).At(w*N/2+rand.IntN(N/2)); head:=f.Load(s)
   if head==nil||rand.IntN(2)==0 { head=heap.Alloc[L](s); head.next.Store(s,head); head.prev.Store(s,head); for tail,n:=head,rand.IntN(20);n>0;n--{tail=tail.insert(s)}; f.Store(s,head)} else {head.insert(s)}; return nil})}})}
 wg.Wait(); br:=0
 h.Do(func(s *heap.Scope) error { for i:=range N { head:=t.Get(s).At(i).Load(s); if head==nil{continue}; pg:=map[uintptr]bool{}; last:=uintptr(unsafe.Pointer(head)); for n:=head.next.Load(s);n!=head;n=n.next.Load(s){ p:=uintptr(unsafe.Pointer(n)); pg[p>>12]=true; if p-last>256{br++}; last=p}}; return nil})
 st:=h.Stats(); fmt.Printf("breaks %.2f mapped/live %.2f; ",float64(br)/N,float64(st.MappedBytes)/float64(st.LiveBytes))}
 fmt.Println()}
