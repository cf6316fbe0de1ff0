// Zcradio receives, sends and simulates 802.11b, and runs the ZC zero-collision MAC over it.
// Run "zcradio help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/extcap"
)

const (
	exitDone    = 0
	exitFailure = 1
	exitUsage   = 2

	// shutdownGrace is how long a command has to finish its files after a signal.
	shutdownGrace = 10 * time.Second
	// abandonGrace is how long its files then have to be completed without it.
	abandonGrace = 2 * time.Second
	// Signals within repeatWindow count as one, since timeout and sudo deliver some twice.
	repeatWindow = 100 * time.Millisecond
)

func main() {
	// Without this a write to a closed pipe would end the process with its files unfinished.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // A closed terminal must not leave a radio transmitting.
		endings = append(endings, syscall.SIGHUP)
	}
	ctx, _ := signal.NotifyContext(context.Background(), endings...)
	context.AfterFunc(ctx, func() { giveUp(endings) })
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// giveUp ends a command that is still running at a second signal or after the grace period.
func giveUp(endings []os.Signal) {
	time.Sleep(repeatWindow)
	again := make(chan os.Signal, 1)
	signal.Notify(again, endings...)
	reason := "a second signal"
	select {
	case <-again:
	case <-time.After(shutdownGrace):
		reason = fmt.Sprintf("still blocked %v after the signal", shutdownGrace)
	}
	// The message has the files' time limit, since standard error may be blocked too.
	fileio.OnAbandon(func() { fmt.Fprintf(os.Stderr, "zcradio: %s: giving up\n", reason) })
	fileio.Abandon(abandonGrace)
	os.Exit(exitFailure)
}

// run executes one command line and returns its exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := terminal.NewOutput(stdout, cancel)

	if extcap.IsCall(args) {
		args = append([]string{"extcap"}, args...)
	}
	root := newRootCommand(args...)
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(results)
	root.SetErr(stderr)
	markUsageErrors(root)
	err := root.ExecuteContext(ctx)
	if results.Err() != nil && (err == nil || errors.Is(err, context.Canceled)) {
		err = results.Err()
	}
	if err == nil {
		return exitDone
	}

	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(stderr, "zcradio:", cli.OneLine(strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted")))
		return exitFailure
	}
	fmt.Fprintln(stderr, "zcradio:", cli.OneLine(err.Error()))
	if cli.IsUsage(err) {
		return exitUsage
	}
	return exitFailure
}
