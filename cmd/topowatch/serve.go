package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/topowatch/topowatch/internal/config"
)

type serveCommand struct {
	Config string `placeholder:"FILE" help:"YAML file with default and per-network settings."`

	Log     logFlags     `embed:""`
	Service serviceFlags `embed:""`
	Write   writeFlags   `embed:""`
	Model   config.Model `embed:""`
}

func (c *serveCommand) Run(ctx context.Context, out *console, parsed *kong.Context) error {
	networks, err := config.Load(c.Config, c.Model, givenFlags(parsed))
	if err != nil {
		return err
	}
	running, err := c.Service.startWith(ctx, c.Write, networks.For, networks.FloorPlan, c.Log.logger(out.Stderr))
	if err != nil {
		return unlessStopped(ctx, err)
	}
	return running.Wait()
}

type logFlags struct {
	LogLevel  slog.Level `default:"info" placeholder:"LEVEL" help:"Least level to log: debug, info, warn or error (default: ${default})."`
	LogFormat string     `default:"text" enum:"text,json" help:"Format of the log: text or json."`
}

func (c logFlags) logger(stderr io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(stderr, options))
	}
	return slog.New(slog.NewTextHandler(stderr, options))
}

// givenFlags names the flags that the command line or the environment sets.
func givenFlags(parsed *kong.Context) []string {
	var names []string
	for _, step := range parsed.Path {
		if step.Flag != nil {
			names = append(names, step.Flag.Name)
		}
	}
	for _, flag := range parsed.Flags() {
		if slices.ContainsFunc(flag.Envs, func(name string) bool { return os.Getenv(name) != "" }) {
			names = append(names, flag.Name)
		}
	}
	return names
}

// unlessStopped drops the error of a command that runs until it is told to stop.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}
