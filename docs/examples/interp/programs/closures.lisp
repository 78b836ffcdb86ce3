; Each counter keeps the variables of the call that made it.
(def counter (fn ()
  (def n 0)
  (fn () (set n (+ n 1)) n)))
(def a (counter))
(def b (counter))
(a)
(a)
(print (a) (b)) ; prints 3 1

(def compose (fn (f g) (fn (x) (f (g x)))))
(print ((compose (fn (x) (* x x)) (fn (x) (+ x 1))) 6)) ; prints 49
