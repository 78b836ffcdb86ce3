(def fold (fn (f sum items)
  (def from (fn (i sum) (if (< i (len items)) (from (+ i 1) (f sum (at items i))) sum)))
  (from 0 sum)))
(def map (fn (f items) (fold (fn (out x) (push out (f x))) (list) items)))
(def range (fn (n) (if (= n 0) (list) (push (range (- n 1)) n))))

(def squares (map (fn (x) (* x x)) (range 6)))
(print squares) ; prints (1 4 9 16 25 36)
(print (fold (fn (text x) (concat text "/" x)) "squares" squares)) ; prints squares/1/4/9/16/25/36
(print (fold (fn (a b) (+ a b)) 0 (range 200))) ; prints 20100

(def itself (list "again"))
(push itself itself)
(print (at (at (at itself 1) 1) 0)) ; prints again
