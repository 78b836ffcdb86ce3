//go:build integration

// Package model holds the SPIN models of the heap's concurrent protocol.
package model

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// search is a model and the macros that it is built with.
type search struct{ file, macros string }

const ring = "OBJECTS=3 FIELD1=2 FIELD2=3 FIELD3=1 REF=1"

var searches = map[string]search{
	"stores":     {"heap.pml", "OPS=3"},
	"weak":       {"heap.pml", "OPS=2 WEAK=ANY"},
	"holds":      {"heap.pml", "OPS=2 HOLDS=1"},
	"credits":    {"heap.pml", "OPS=2 CREDITS=1"},
	"everything": {"heap.pml", "OPS=2 FIELD1=2 FIELD2=1 REF=1 WEAK=2 HOLDS=1 CREDITS=1"},
	"ring":       {"heap.pml", "OPS=2 " + ring},
	"tail":       {"heap.pml", "OPS=2 OBJECTS=3 FIELD1=2 FIELD2=3 FIELD3=2 REF=1 WEAK=3"},
	"prompt":     {"sync.pml", "OPS=4"},
	"batched":    {"sync.pml", "OPS=3 BATCHED=1"},
}

// safeguards gives, for each, a search that has to fail without it.
var safeguards = map[string]string{
	"GRACE":                  "stores",
	"GATE":                   "stores",
	"SETTING_ASIDE":          "stores",
	"COUNT_BEFORE_STORE":     "stores",
	"TAKING_FIRST":           "credits",
	"RESTORE":                "stores",
	"BUFFER_HOLDS_MEMORY":    "stores",
	"QUICK_IN_ONE_STEP":      "ring",
	"QUICK_ONLY_UNWATCHED":   "weak",
	"RESCUE":                 "weak",
	"REFUSING_ZERO":          "weak",
	"REFUSING_CONDEMNED":     "weak",
	"CREDIT_ONLY_DUE":        "credits",
	"CREDIT_RETURN":          "credits",
	"HOLD_OVER_MOVE":         "holds",
	"CANDIDATE_ON_UNHOLD":    "holds",
	"INTERRUPT":              "ring",
	"SWEEPING_CURRENT_EDGES": "ring",
	"BURIAL":                 "ring",
	"PIN":                    "prompt",
	"STAMP_BELOW_PINS":       "prompt",
	"ANNOUNCING_FIRST":       "prompt",
	"WAITING_FOR_THE_GATE":   "prompt",
	"PENDING_AT_SCOPE_END":   "prompt",
	"LOWERING_BY_CAS":        "prompt",
	"WAITING_TO_DRAIN":       "prompt",
}

// run builds the verifier and returns its report.
func (s search) run(t *testing.T, optimize string, macros ...string) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(".")))
	execute := func(name string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s (this test needs spin and a C compiler): %s", name, output)
		return string(output)
	}
	var flags []string
	for _, macro := range append(strings.Fields(s.macros), macros...) {
		flags = append(flags, "-D"+macro)
	}
	execute("spin", append(flags, "-a", s.file)...)
	execute("cc", optimize, "-w", "-DSAFETY", "-DNOFAIR", "-DNOREDUCE", "-DMEMLIM=2800", "-o", "pan", "pan.c")
	return execute(filepath.Join(dir, "pan"), "-n", "-m10000", "-w24")
}

var statesStored = regexp.MustCompile(`(\S+) states, stored`)

func TestProtocolHoldsInEveryInterleaving(t *testing.T) {
	for name, s := range searches {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report := s.run(t, "-O2")
			require.Contains(t, report, "errors: 0")
			require.Contains(t, report, "Full statespace search")
			require.NotRegexp(t, `(?i)not completed|depth too small|out of memory|MEMLIM bound`, report)
			t.Log(statesStored.FindString(report))
		})
	}
}

func TestRemovingAnySafeguardBreaksTheProtocol(t *testing.T) {
	for safeguard, name := range safeguards {
		t.Run(safeguard, func(t *testing.T) {
			t.Parallel()
			require.Contains(t, searches[name].run(t, "-O0", "WITHOUT="+safeguard), "pan:1: assertion violated")
		})
	}
}

func TestEverySwitchInTheModelsIsTried(t *testing.T) {
	files, err := filepath.Glob("*.pml")
	require.NoError(t, err)
	var switches, tried []string
	for _, file := range files {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(`with\(([A-Z_]+)\)`).FindAllStringSubmatch(string(text), -1) {
			switches = append(switches, match[1])
		}
	}
	for safeguard := range safeguards {
		tried = append(tried, safeguard)
	}
	slices.Sort(switches)
	require.ElementsMatch(t, slices.Compact(switches), tried)
}
