; A function is in the environment that it points at, so each of these is a cycle.
(def fib (fn (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))))
(print (fib 15)) ; prints 610

(def parity (fn ()
  (def even (fn (n) (if (= n 0) "even" (odd (- n 1)))))
  (def odd (fn (n) (if (= n 0) "odd" (even (- n 1)))))
  even))
(print ((parity) 101)) ; prints odd

; This one outlives its scope, and is left to the collector.
(def kept (parity))
(print (kept 10)) ; prints even
(set kept ())
