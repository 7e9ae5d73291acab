// Pcapmend turns any packet capture, however old or broken, into one that every
// tool reads. Run "pcapmend help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/text"
)

// A status is an exit status. As an error, it says that all there was to say has been said.
type status int

const (
	done        status = 0
	failed      status = 1
	wrongUsage  status = 2
	needsRepair status = 3
)

func (s status) Error() string { return fmt.Sprint("exit status ", int(s)) }

// version is set when a release is built.
var version string

func main() {
	// A closed pipe must come as an error, so that temporary files are removed.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(int(run(os.Args)))
}

func run(args []string) status {
	app := newApp()
	args, command, err := arrange(app, args)
	if err == nil {
		err = app.Run(args)
	}
	if err == nil || isClosedPipe(err) {
		return done
	}
	if exit, ok := errors.AsType[status](err); ok {
		return exit
	}
	if usage, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(os.Stderr, "pcapmend: %s\nsee \"pcapmend %s--help\"\n", text.Safe(string(usage)), command)
		return wrongUsage
	}
	complain("", err)
	return failed
}

func newApp() *cli.App {
	app := &cli.App{
		Name:      "pcapmend",
		HelpName:  "pcapmend",
		Version:   versionOfBuild(),
		Usage:     "turn any packet capture into one that every tool reads",
		UsageText: "pcapmend COMMAND [flags] FILE...",
		Description: "Input is recognised by content, compressed or not. Flags may follow\n" +
			"file names, and - is standard input or output.\n\n" +
			"Exit status: 0 done, repaired or not; 1 failed; 2 wrong usage;\n3 from inspect when a file needs repair.",
		Commands: []*cli.Command{
			convertCommand(), repairCommand(), inspectCommand(), mergeCommand(), batchCommand(), carveCommand(),
			reportCommand(), completionCommand(), manualCommand(),
		},
		HideHelpCommand:           true,
		DisableSliceFlagSeparator: true, // globs hold commas
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              asUsageError,
	}
	for _, command := range app.Commands {
		command.HideHelpCommand = true
		command.OnUsageError = asUsageError
	}
	cli.HelpPrinter = printHelp
	return app
}

func versionOfBuild() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" && info.Main.Version != "" {
		return info.Main.Version
	}
	return version
}

var errInterrupted = errors.New("interrupted")

// interruptible returns a context that ends at the first signal. A second one kills.
func interruptible() (context.Context, context.CancelCauseFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup must keep working
		signals = append(signals, syscall.SIGHUP)
	}
	signalled, stopCatching := signal.NotifyContext(context.Background(), signals...)
	ctx, cancel := context.WithCancelCause(context.Background())
	context.AfterFunc(signalled, func() { cancel(errInterrupted) })
	context.AfterFunc(ctx, stopCatching)
	return ctx, cancel
}
