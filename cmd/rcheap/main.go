// Command rcheap stresses, benchmarks, serves and tunes a reference-counted heap.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks the command to finish; a second ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// failure marks a failed check or run. Any other error is wrong usage or
// unreadable input.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

var errInterrupted error = failure{errors.New("interrupted")}

// unlessInterrupted returns what work returns, or errInterrupted as soon as ctx
// ends. It is for work that cannot watch ctx, which then goes on for the moment
// until the process exits.
func unlessInterrupted[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return none, errInterrupted
	case err := <-done:
		return value, err
	}
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// run executes one command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "rcheap",
		Short:         "Stress, benchmark, serve and tune a reference-counted heap",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.CompletionOptions.DisableDefaultCmd = true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(newStressCommand(), newBenchCommand(), newTuneCommand(), newServeCommand())
	// Cobra's own help takes an unknown command for a success.
	root.SetHelpCommand(&cobra.Command{
		Use:   "help [command]",
		Short: "Describe a command",
		RunE: func(_ *cobra.Command, args []string) error {
			cmd, _, err := root.Find(args)
			if err != nil {
				return err
			}
			cmd.InitDefaultHelpFlag()
			return cmd.Help()
		},
	})
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "rcheap:", err)
	if errors.As(err, new(failure)) {
		return 1
	}
	return 2
}
