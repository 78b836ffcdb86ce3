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

// safeguards gives, for a search, those without which it has to fail.
var safeguards = map[string][]string{
	"doomed":   {"GRACE", "STAMP", "SECOND_STAMP", "FORGETTING_CANCELLED"},
	"race":     {"HEADER_BEFORE_STAMP"},
	"revival":  {"LOCKING_WATCHED"},
	"move":     {"HOLD_OVER_MOVE"},
	"holds":    {"CANDIDATE_ON_UNHOLD"},
	"credits":  {"CREDIT_RETURN"},
	"trial":    {"BUFFER_HOLDS_MEMORY", "SPARING_TRIED", "HOLD", "HOLD_FOR_OPEN_SCOPES", "RECENT_LIVES", "FORGETTING_RECENT", "RESTORE", "OWNER_STAMP"},
	"weak":     {"UPGRADE_WAITS", "REFUSING_ZERO", "RECOUNTING_NAMED", "BORROW_STAMPS", "BORROW_LEAVES_SUSPECTS", "REREADING_STAMPS"},
	"upgrader": {"FORGETTING_BORROWED", "LAST_CREDIT_STAYS"},
	"wide":     {"FORGETTING_CLIPPED"},
	"tracers":  {"TRIAL_SEES_HOLDS"},
	"shared":   {"FOREIGN_ROOT_LIVES", "FORGETTING_CONTESTED"},
	"major":    {"DECREMENT_TOUCHES", "RECENT_MEMBER_LIVES", "FORGETTING_RECENT_MEMBER", "NEW_ROUND", "SWEEPING_AS_WORK"},
	"verdict":  {"REFUSING_CONDEMNED", "UPGRADE_TOUCHES", "SECOND_LOOK", "BURIAL", "BORROW_LEAVES_MEMBERS"},
	"unhold":   {"UNHOLD_TOUCHES"},
	"beside":   {"MAJOR_SEES_HOLDS", "WAITING_FOR_WORKERS", "LEAVING_MEMBERS", "FORGETTING_MEMBERS"},
	"reuse":    {"FREEING_TOUCHES"},
	"outgrown": {"MOVED_OWNS_NOTHING", "REFUSING_REPLACED"},
	"growth":   {"CLAIM_STAMPS_TARGET", "DISMISSING_MOVED"},
	"heir":     {"INHERITING", "COUNTING_SKIPS_MOVED", "RESCUE_ENDS_AT_MOVED"},
	"quick":    {"QUICK_SEES_STAMPS", "SUMMING_WEAK_COUNTS", "SUMMING_BUFFERED", "SUMMING_TRIED"},
	"handles":  {"SUMMING_AFTER_TRACE"},
	"carried":  {"SHUFFLE_STAMPS"},
	"stirred":  {"FORGETTING_SHUFFLED"},
	"epochs":   {"PIN", "EPOCH_FIRST", "HOLDS_AFTER_PINS", "HOLD_AT_HORIZON", "STRICTLY_BELOW"},
	"release":  {"LOOKING_AFTER_UNPINNING", "LOOKING_AFTER_QUEUEING", "WAITING_FOR_OWN", "WAITING_FOR_QUEUED", "SHARING_POSTPONED"},
	"list":     {"REFUSING_MOVED", "ANNOUNCING_BEFORE_LOOKING", "COUNTING_WHILE_LOOKING", "WAITING_FOR_STORES", "FLAGGING_BEFORE_WAITING", "ONE_HEIR"},
	"announce": {"WORKING_BEFORE_LOOKING", "TICKET_BEFORE_LOOKING", "WATCHING_BEFORE_TICKET"},
	"edit":     {"PASSING", "OTHERS_BORROWS", "RETAIN_BORROWS", "PATH", "OWN_LEDGER", "EDIT_SEES_STAMPS", "REREADING_HEADER", "EDITING_STAMPS_TARGETS", "EDITING_BEFORE_EPOCH", "HIDING", "HIDING_BEFORE_HEADER", "HIDING_UNTIL_COUNTED"},
	"relay":    {"SAME_STAMP", "ENDING_STAMPED_EPOCH"},
	"publish":  {"FRESH", "PUBLISHING_STAMPS", "RAISING_BEFORE_STORING"},
	"eras":     {"NOTING_ERAS", "NOTING_EVERY_PAGE", "NOTING_NEW_RUNS", "NOTING_REWOUND_RUNS", "ERA_ONLY_RISES", "ERA_WAITS", "ERA_BEFORE_EPOCH", "TWO_ERAS"},
}

// small lists searches that would take longer to optimize than that saves.
var small = []string{"outgrown", "heir", "sums", "handles", "quick", "stirred"}

// verify builds the verifier of a search and returns its report. The tests run one at a
// time, which bounds their memory.
func verify(t *testing.T, search, optimize string, spinFlags ...string) string {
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
	execute("spin", append(spinFlags, "-a", "searches/"+search+".pml")...)
	execute("cc", optimize, "-w", "-DSAFETY", "-DNOFAIR", "-DNOREDUCE", "-DMEMLIM=2048", "-o", "pan", "pan.c")
	return execute(filepath.Join(dir, "pan"), "-n", "-m10000", "-w22")
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	files, err := filepath.Glob(pattern)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return files
}

var statesStored = regexp.MustCompile(`(\S+) states, stored`)

func TestProtocolHoldsInEveryInterleaving(t *testing.T) {
	for _, file := range glob(t, "searches/*.pml") {
		search := strings.TrimSuffix(filepath.Base(file), ".pml")
		t.Run(search, func(t *testing.T) {
			optimize := "-O1"
			if slices.Contains(small, search) {
				optimize = "-O0"
			}
			report := verify(t, search, optimize)
			require.Contains(t, report, "errors: 0")
			require.Contains(t, report, "Full statespace search")
			require.NotRegexp(t, `(?i)not completed|depth too small|out of memory|MEMLIM bound`, report)
			t.Log(statesStored.FindString(report))
		})
	}
}

func TestRemovingAnySafeguardBreaksTheProtocol(t *testing.T) {
	for search, names := range safeguards {
		for _, name := range names {
			t.Run(name, func(t *testing.T) {
				require.Contains(t, verify(t, search, "-O0", "-DWITHOUT="+name), "pan:1: assertion violated")
			})
		}
	}
}

func TestEverySwitchInTheModelsIsTried(t *testing.T) {
	var switches, tried []string
	for _, file := range glob(t, "*.pml") {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(`with\(([A-Z_]+)\)`).FindAllStringSubmatch(string(text), -1) {
			switches = append(switches, match[1])
		}
	}
	for _, names := range safeguards {
		tried = append(tried, names...)
	}
	slices.Sort(switches)
	require.ElementsMatch(t, slices.Compact(switches), tried)
}
