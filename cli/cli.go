// Package cli is the orthrus command line. A module with an orderer or a
// contract of its own registers it and calls Main, and gets the whole tool.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/version"
)

// Exit statuses. Users' scripts depend on them.
const (
	exitOK     = 0
	exitFailed = 1
	exitUsage  = 2
)

var commands []func() *cobra.Command

// register adds a subcommand. Call it from init.
func register(command func() *cobra.Command) { commands = append(commands, command) }

// badUsage is an error in what the user typed or supplied.
type badUsage struct{ error }

func (e badUsage) Unwrap() error { return e.error }

// usageError marks err as bad usage or input, which exits with status 2. It keeps nil as nil.
func usageError(err error) error {
	if err == nil {
		return nil
	}
	return badUsage{err}
}

// Main runs the command line in os.Args and returns the exit status: 0 for
// success, 1 for a failed run or an aborted transaction, 2 for bad usage or input.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for a clean stop; a second one kills.
	context.AfterFunc(ctx, stop)
	return execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd(args...)
	started := false
	noteStart(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	fmt.Fprintln(stderr, "orthrus:", err)
	if !started {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	if errors.As(err, new(badUsage)) {
		return exitUsage
	}
	return exitFailed
}

// noteStart makes every command set *started when its own code begins. An error
// before that is cobra's, about flags or arguments.
func noteStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	} else if !cmd.Runnable() && cmd.HasParent() {
		// Left alone, cobra answers a mistyped subcommand of a group with help and status 0.
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		noteStart(sub, started)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "orthrus",
		Short: "Run, compare and operate Multi-BFT consensus protocols",
		Example: `  orthrus run demo                       Orthrus beside ISS, with one straggler
  orthrus run --protocol all --on sim    every protocol, in the simulator
  orthrus reproduce --quick --out paper  every figure of the paper, up to 32 replicas`,
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	return root
}
