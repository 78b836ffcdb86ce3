package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// runSelf measures one run in a new process of this program. A limit above 0
// becomes its GOMEMLIMIT.
func runSelf(ctx context.Context, command []string, engine Engine, spec Spec, graphFile string, limit uint64) (m Measurement, _ error) {
	args := slices.Concat(command, []string{"--json", "--engine", string(engine)}, spec.args())
	if graphFile != "" {
		args = append(args, "--graph", graphFile)
	}
	// The last value of a variable counts, so these undo the caller's settings.
	env := []string{"GOGC=100", "GOMEMLIMIT=off"}
	if limit > 0 {
		env[1] = fmt.Sprintf("GOMEMLIMIT=%d", limit)
	}
	output, outside, err := launch(ctx, args, env, false)
	if err != nil {
		return m, err
	}
	if err := json.Unmarshal(output, &m); err != nil {
		return m, fmt.Errorf("unreadable measurement %q: %w", output, err)
	}
	m.ProcessSeconds, m.LimitBytes = outside.ProcessSeconds, limit
	return m, nil
}

// runPeer measures one run of another language's program, from the outside.
func runPeer(ctx context.Context, command []string, spec Spec) (Measurement, error) {
	if spec.Workload == "resident" {
		spec.Workload = "rings"
	}
	output, m, err := launch(ctx, slices.Concat(command, spec.args()), nil, true)
	if err != nil {
		return m, err
	}
	if m.Checksum, err = strconv.ParseUint(strings.TrimSpace(string(output)), 10, 64); err != nil {
		return m, fmt.Errorf("unreadable checksum %q", output)
	}
	return m, nil
}

// launch runs a process to its end. With watch it also samples the process's
// peak memory, for when the system does not give it at exit.
func launch(ctx context.Context, args, env []string, watch bool) (output []byte, m Measurement, err error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), env...), &stdout, &stderr
	cmd.WaitDelay = time.Second

	start := time.Now()
	if err := cmd.Start(); err != nil {
		return nil, m, err
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = cmd.Wait()
		m.Seconds = time.Since(start).Seconds()
	}()
	var peak uint64
	for watch {
		select {
		case <-done:
			watch = false
		case <-time.After(20 * time.Millisecond):
			peak = max(peak, runningPeak(cmd.Process.Pid))
		}
	}
	<-done
	if err != nil {
		return nil, m, fmt.Errorf("%w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	m.ProcessSeconds = m.Seconds
	m.CPUSeconds = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	m.PeakBytes = max(peak, exitedPeak(cmd.ProcessState))
	return stdout.Bytes(), m, nil
}
