package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/sim/options"
)

// usagef returns an error that ends the program with the exit code for wrong usage.
func usagef(format string, args ...any) error { return cli.Usagef(format, args...) }

// asUsage marks err, which may be nil, as wrong usage.
func asUsage(err error) error { return cli.AsUsage(err) }

// oneArgument accepts exactly one argument, and says what it should be if it is missing.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return fmt.Errorf("%s needs %s", cmd.Name(), what)
		case len(args) > 1:
			return fmt.Errorf("%s takes one argument, but %q follows %q", cmd.Name(), args[1], args[0])
		}
		return nil
	}
}

// markUsageErrors makes all that cobra refuses wrong usage: commands, arguments and flags.
func markUsageErrors(root *cobra.Command) {
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		if input, isInput := errors.AsType[options.InputError](err); isInput {
			return input
		}
		return asUsage(err)
	})
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example, cmd.Args = "  zcradio help rx", refuseUnknownTopic
		case "completion":
			cmd.Example = "  source <(zcradio completion bash)"
		}
	}
	markArgumentErrors(root)
}

func markArgumentErrors(cmd *cobra.Command) {
	if !cmd.Runnable() {
		cmd.Args = refuseUnknownCommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	checkArguments := cmd.Args
	if checkArguments == nil {
		checkArguments = refuseArguments
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if err := checkArguments(cmd, args); err != nil {
			return asUsage(err)
		}
		return asUsage(cmd.ValidateRequiredFlags())
	}
	for _, child := range cmd.Commands() {
		markArgumentErrors(child)
	}
}

func refuseArguments(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return fmt.Errorf("%s takes only flags, not %q: see %s --help", cmd.Name(), args[0], cmd.CommandPath())
}

func refuseUnknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %q: did you mean %s?", args[0], strings.Join(similar, " or "))
	}
	return fmt.Errorf("unknown command %q: see %s --help", args[0], cmd.CommandPath())
}

func refuseUnknownTopic(help *cobra.Command, args []string) error {
	topic, rest, err := help.Root().Find(args)
	if err != nil {
		return err
	}
	return refuseUnknownCommand(topic, rest)
}
