package main

import (
	"fmt"
	"strconv"
	"strings"
	"text/scanner"
	"unicode"
)

// expr is a piece of a program. Code never changes, so it stays on Go's heap.
type expr struct {
	kind   exprKind
	text   string // of a name or a string
	number int64
	items  []*expr
	at     scanner.Position
}

type exprKind int

const (
	nameExpr exprKind = iota
	numberExpr
	stringExpr
	listExpr
)

// parse returns the expressions of a program.
func parse(filename, source string) (program []*expr, err error) {
	var in scanner.Scanner
	in.Init(strings.NewReader(source))
	in.Filename, in.Mode = filename, scanner.ScanIdents|scanner.ScanStrings
	in.IsIdentRune = func(r rune, _ int) bool { return r > ' ' && !unicode.IsSpace(r) && !strings.ContainsRune(`()";`, r) }
	in.Error = func(_ *scanner.Scanner, message string) { err = fmt.Errorf("%s: %s", in.Pos(), message) }

	open := []*expr{{}} // the lists that have begun, after the program itself
	for token := in.Scan(); token != scanner.EOF && err == nil; token = in.Scan() {
		e, list := &expr{text: in.TokenText(), at: in.Position}, open[len(open)-1]
		switch token {
		case ';':
			for in.Peek() != '\n' && in.Next() != scanner.EOF {
				continue
			}
			continue
		case ')':
			if open = open[:len(open)-1]; len(open) == 0 {
				return nil, fmt.Errorf("%s: unexpected )", e.at)
			}
			continue
		case '(':
			e.kind, open = listExpr, append(open, e)
		case scanner.String:
			if e.text, err = strconv.Unquote(e.text); err != nil {
				return nil, fmt.Errorf("%s: bad string: %w", e.at, err)
			}
			e.kind = stringExpr
		default:
			if n, notNumber := strconv.ParseInt(e.text, 10, 64); notNumber == nil {
				e.kind, e.number = numberExpr, n
			}
		}
		list.items = append(list.items, e)
	}
	if err == nil && len(open) > 1 {
		err = fmt.Errorf("%s: this ( is never closed", open[len(open)-1].at)
	}
	return open[0].items, err
}
