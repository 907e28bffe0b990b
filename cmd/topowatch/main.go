// Command topowatch learns how a sensor network is wired, and notices when the wiring changes.
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	_ "github.com/topowatch/topowatch/internal/heap" // Readies the heap for a fit.
	"github.com/topowatch/topowatch/internal/linalg"
)

// console is where a command writes: results to Stdout, all else to Stderr.
type console struct {
	Stdout, Stderr io.Writer
}

type globalFlags struct {
	Version kong.VersionFlag `env:"-" help:"Show the version."`
}

// commands returns the command that the arguments name, or all if they name none.
// Reading the flags of all would take a tenth of a small fit's time.
func commands(args []string) (options []kong.Option) {
	for _, c := range []struct {
		name  string
		flags any
		help  string
	}{
		{"demo", new(demoCommand), "Watch a worker find a simulated network, and notice when it is rewired."},
		{"fit", new(fitCommand), "Estimate the graph of a file."},
		{"inspect", new(inspectCommand), "Show how a file is read: its layout, times, roles, gaps and repairs."},
		{"serve", new(serveCommand), "Run a worker: samples in over NATS, graphs and alarms out."},
		{"bridge", new(bridgeCommand), "Turn MQTT messages into a network's samples."},
		{"replay", new(replayCommand), "Publish a recording as a network's samples."},
		{"watch", new(watchCommand), "Print updates and alarms as they arrive."},
		{"simulate", new(simulateCommand), "Write or publish a recording of a known network."},
		{"paper", new(paperCommand), "Rerun the experiments of the paper behind the method."},
	} {
		option := kong.DynamicCommand(c.name, c.help, "", c.flags)
		if c.name == args[0] {
			return []kong.Option{option}
		}
		options = append(options, option)
	}
	return options
}

func main() {
	linalg.UseFastKernel()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean end; a second one then kills the process.
	context.AfterFunc(ctx, stop)
	if err := run(ctx, os.Args[1:], os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "topowatch:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if err := unsetEmptyVariables(); err != nil {
		return err
	}
	if len(args) == 0 || args[0] == "help" {
		args = append(slices.Clone(args[min(len(args), 1):]), "--help")
	}
	parser, err := kong.New(new(globalFlags), append(commands(args),
		kong.Name("topowatch"),
		kong.Description("Learns how a sensor network is wired, and notices when the wiring changes."),
		kong.DefaultEnvars("TOPOWATCH"),
		kong.Vars{"version": version()},
		kong.Writers(stdout, stderr),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)...)
	if err != nil {
		return err
	}
	command, err := parser.Parse(args)
	if err != nil {
		return fmt.Errorf("%w (see topowatch --help)", err)
	}
	return command.Run(&console{Stdout: stdout, Stderr: stderr})
}

// unsetEmptyVariables makes an empty variable mean the default, as templates of deployments expect.
func unsetEmptyVariables() error {
	for _, variable := range os.Environ() {
		if name, value, _ := strings.Cut(variable, "="); value == "" && strings.HasPrefix(name, "TOPOWATCH_") {
			if err := os.Unsetenv(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// release is set when a package is built.
var release string

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return "topowatch " + cmp.Or(release, info.Main.Version) + " " + info.GoVersion
	}
	return "topowatch (unknown version)"
}
