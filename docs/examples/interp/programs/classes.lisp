; A field whose name begins with ~ does not keep its value alive.
(class Node name children ~parent)
(def add (fn (parent name)
  (def child (Node name (list) parent))
  (push (get parent children) child)
  child))
(def path (fn (node)
  (def parent (get node ~parent))
  (concat (if parent (path parent) "") "/" (get node name))))

(def root (Node "usr" (list) ()))
(def leaf (add (add root "share") "doc"))
(print leaf (path leaf)) ; prints <Node> /usr/share/doc
(set root ())
(print (path leaf)) ; prints /doc

(class Link value next)
(def ring (Link 1 (Link 2 ())))
(put (get ring next) next ring)
(print (get (get (get ring next) next) value)) ; prints 1
