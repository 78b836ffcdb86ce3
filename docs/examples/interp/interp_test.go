package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// execute runs a program and requires that every object was freed. It looks
// before Close, which would discard whatever was left.
func execute(t *testing.T, config heap.Config, source string) (string, heap.Stats, error) {
	program, err := parse("test", source)
	if err != nil {
		return "", heap.Stats{}, err
	}
	h, err := heap.New(config)
	require.NoError(t, err)
	var out strings.Builder
	err = run(h, program, &out)
	h.Collect()
	stats := h.Stats()
	assert.NotZero(t, stats.Allocated)
	assert.Equal(t, stats.Allocated, stats.Freed)
	assert.NoError(t, h.Verify())
	assert.NoError(t, h.Close())
	return out.String(), stats, err
}

func TestProgramsPrintWhatTheySayAndFreeEverything(t *testing.T) {
	paths, err := filepath.Glob("programs/*.lisp")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		var want string
		for _, match := range regexp.MustCompile(`; prints ([^\r\n]*)`).FindAllSubmatch(source, -1) {
			want += string(match[1]) + "\n"
		}
		for name, config := range map[string]heap.Config{
			"background": {},
			"eager":      {Mode: heap.Inline, Threshold: 1},
			"debug":      {Mode: heap.Manual, Debug: true},
		} {
			t.Run(filepath.Base(path)+"/"+name, func(t *testing.T) {
				out, _, err := execute(t, config, string(source))
				require.NoError(t, err)
				assert.Equal(t, want, out)
			})
		}
	}
}

func TestOnlyEnvironmentsThatEscapeNeedTheCollector(t *testing.T) {
	const recursive = `((fn () (def f (fn () f)) f))`
	_, stats, err := execute(t, heap.Config{}, recursive)
	require.NoError(t, err)
	assert.Zero(t, stats.FreedByCollector)

	_, stats, err = execute(t, heap.Config{}, `(def kept `+recursive+`)`)
	require.NoError(t, err)
	assert.NotZero(t, stats.FreedByCollector)
}

func TestCallsFreeTheirTemporariesAsTheyReturn(t *testing.T) {
	const limit = 1 << 20
	out, stats, err := execute(t, heap.Config{Limit: limit},
		`(def leaves (fn (n) (if (= n 0) 1 (+ (leaves (- n 1)) (leaves (- n 1)))))) (print (leaves 14))`)
	require.NoError(t, err)
	assert.Equal(t, "16384\n", out)
	assert.Greater(t, stats.AllocatedBytes, uint64(4*limit))
}

func TestRunningOutOfMemoryIsAnError(t *testing.T) {
	_, _, err := execute(t, heap.Config{Limit: 1 << 20}, `(def grow (fn (text) (grow (concat text text)))) (grow "x")`)
	assert.ErrorIs(t, err, heap.ErrLimit)
}

func TestAWrongProgramGetsAnErrorAndFreesEverything(t *testing.T) {
	for source, want := range map[string]string{
		"(print\n  (+ 1 2)":            "test:1:1: this ( is never closed",
		`())`:                          "test:1:3: unexpected )",
		`"open`:                        "literal not terminated",
		"(list 1\n  missing)":          "test:2:3: missing is not defined",
		`(+ 1 "2")`:                    "expected a number, got heap.String",
		`(at (list 1) 1)`:              "index 1 is out of range for length 1",
		`((fn (a b) a) 1)`:             "expected 2 arguments, got 1",
		`(1 2)`:                        "expected a function",
		`(fn)`:                         "fn needs a list of parameters",
		`(def 1 2)`:                    "expected a name",
		`(class P x) (get (P 1) y)`:    "P has no field y",
		`(class P x) (class P y)`:      "class P is declared twice",
		`(def f (fn () (f))) (do (f))`: "nested more than 10000 deep",
	} {
		_, _, err := execute(t, heap.Config{}, source)
		assert.ErrorContains(t, err, want, source)
	}
}
