package main

import (
	"fmt"
	"io"

	"github.com/rcheap/rcheap/heap"
)

const maxDepth = 10_000

type interpreter struct {
	out     io.Writer
	symbols numbering[string]
	code    numbering[*expr]
	classes map[string]*class
	depth   int
	current *expr // for the position of an error
}

// numbering gives Go values the numbers by which objects refer to them.
type numbering[T comparable] struct {
	numbers map[T]int
	values  []T
}

func (n *numbering[T]) of(v T) int {
	if _, known := n.numbers[v]; !known {
		if n.numbers == nil {
			n.numbers = map[T]int{}
		}
		n.numbers[v], n.values = len(n.values), append(n.values, v)
	}
	return n.numbers[v]
}

// failure is the panic that stops a program. Its scopes free their objects as it
// passes.
type failure struct{ error }

func fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func need(want, got int) {
	if got != want {
		fail("expected %d arguments, got %d", want, got)
	}
}

// run evaluates each expression in a scope of its own. Only the globals outlive
// those, and it releases them at the end.
func run(h *heap.Heap, program []*expr, out io.Writer) (err error) {
	in := &interpreter{out: out, classes: map[string]*class{}}
	var globals heap.Ref[env]
	defer func() {
		globals.Release()
		switch stop := recover().(type) {
		case nil:
		case failure:
			err = fmt.Errorf("%s: %w", in.current.at, stop.error)
		default:
			panic(stop)
		}
	}()
	err = h.Do(func(s *heap.Scope) error {
		globals = heap.Retain(s, heap.Alloc[env](s))
		return nil
	})
	for i := 0; i < len(program) && err == nil; i++ {
		err = h.Do(func(s *heap.Scope) error {
			in.eval(s, program[i], globals.Get(s))
			return nil
		})
	}
	return err
}

func (in *interpreter) eval(s *heap.Scope, e *expr, vars *env) value {
	in.current = e
	switch {
	case e.kind == numberExpr:
		return newNumber(s, e.number)
	case e.kind == stringExpr:
		return heap.Erase(heap.NewString(s, e.text))
	case e.kind == nameExpr:
		return in.variable(s, e, vars).Load(s)
	case len(e.items) == 0:
		return nil
	}
	if in.depth++; in.depth > maxDepth {
		fail("nested more than %d deep", maxDepth)
	}
	v := in.form(s, e, vars)
	in.depth--
	return v
}

// form evaluates a list that is not empty.
func (in *interpreter) form(s *heap.Scope, e *expr, vars *env) value {
	head, rest := e.items[0], e.items[1:]
	switch head.text {
	case "def":
		need(2, len(rest))
		vars.define(s, in.symbol(rest[0]), in.eval(s, rest[1], vars))
	case "set":
		need(2, len(rest))
		v := in.eval(s, rest[1], vars) // first, since a def in it may move the variable
		in.variable(s, rest[0], vars).Store(s, v)
	case "if":
		need(3, len(rest))
		if in.eval(s, rest[0], vars) != nil {
			return in.eval(s, rest[1], vars)
		}
		return in.eval(s, rest[2], vars)
	case "do":
		return in.sequence(s, rest, vars)
	case "fn":
		if len(rest) == 0 || rest[0].kind != listExpr {
			fail("fn needs a list of parameters")
		}
		c := heap.Alloc[closure](s)
		c.code = in.code.of(e)
		c.env.Store(s, vars)
		return heap.Erase(c)
	case "class":
		if len(rest) == 0 {
			fail("class needs a name")
		}
		var fields []string
		for _, field := range rest[1:] {
			fields = append(fields, name(field))
		}
		in.declare(name(rest[0]), fields)
	case "get":
		need(2, len(rest))
		c, r := in.instance(in.eval(s, rest[0], vars))
		return c.get(s, r, name(rest[1]))
	case "put":
		need(3, len(rest))
		c, r := in.instance(in.eval(s, rest[0], vars))
		c.put(s, r, name(rest[1]), in.eval(s, rest[2], vars))
	default:
		return in.apply(s, e, vars)
	}
	return nil
}

func (in *interpreter) sequence(s *heap.Scope, body []*expr, vars *env) (last value) {
	for _, e := range body {
		last = in.eval(s, e, vars)
	}
	return last
}

// apply calls a built-in function, a constructor or a closure.
func (in *interpreter) apply(s *heap.Scope, e *expr, vars *env) value {
	head, args := e.items[0], make([]value, len(e.items)-1)
	for i := range args {
		args[i] = in.eval(s, e.items[i+1], vars)
	}
	in.current = e
	if v, ok := in.builtin(s, head.text, args); ok {
		return v
	}
	if c := in.classes[head.text]; c != nil {
		return c.construct(s, args)
	}
	callee := as[closure](in.eval(s, head, vars), "a function")
	code := in.code.values[callee.code].items
	parameters, body := code[1].items, code[2:]
	need(len(parameters), len(args))

	// The call has a nested scope, so its variables and temporaries go when it
	// returns, cycles too. Only the result is kept, in the caller's scope.
	var result value
	caller := s
	err := caller.Do(func(s *heap.Scope) error {
		locals := heap.Alloc[env](s)
		locals.parent.Store(s, callee.env.Load(s))
		for i, parameter := range parameters {
			locals.define(s, in.symbol(parameter), args[i])
		}
		result = heap.Keep(caller, in.sequence(s, body, locals))
		return nil
	})
	if err != nil {
		fail("%w", err)
	}
	return result
}

func (in *interpreter) variable(s *heap.Scope, e *expr, vars *env) *heap.Field[heap.Any] {
	for symbol := in.symbol(e); vars != nil; vars = vars.parent.Load(s) {
		if variable := vars.own(s, symbol); variable != nil {
			return variable
		}
	}
	fail("%s is not defined", e.text)
	return nil
}

func (in *interpreter) symbol(e *expr) symbol { return symbol(in.symbols.of(name(e))) }

func name(e *expr) string {
	if e.kind != nameExpr {
		fail("expected a name")
	}
	return e.text
}
