package main

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
)

// flagGroup is some flags of a command that apply under one condition, such as those of a radio.
type flagGroup []*pflag.Flag

// define adds to flags, and to the group, the flags that bind defines.
func (g *flagGroup) define(flags *pflag.FlagSet, bind func(*pflag.FlagSet)) {
	added := pflag.NewFlagSet("", pflag.ContinueOnError)
	added.SortFlags = false
	bind(added)
	added.VisitAll(func(flag *pflag.Flag) { *g = append(*g, flag) })
	flags.AddFlagSet(added)
}

func (g flagGroup) has(flag *pflag.Flag) bool { return slices.Contains(g, flag) }

// completeWords offers a flag's values to the shell's completion.
func completeWords(cmd *cobra.Command, flag string, words ...string) {
	// This fails only for a flag that is not defined.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// refuseTogether is cobra's mutually exclusive flags, with a message that a person can read.
func refuseTogether(cmd *cobra.Command, one, other string) {
	earlier := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed(one) && cmd.Flags().Changed(other) {
			return usagef("--%s and --%s cannot go together: drop one", one, other)
		}
		if earlier == nil {
			return nil
		}
		return earlier(cmd, args)
	}
}

// outputName takes /dev/stdout for "-", so that a command keeps its lines of text out of that output.
func outputName(name string) string {
	if name == "/dev/stdout" || name == "/dev/fd/1" {
		return cli.StandardStream
	}
	return name
}

// outputFlag returns a flag for the name of an output.
func outputFlag(name *string) pflag.Value {
	return flagvalue.NewFlag(name, "string", func(text string) (string, error) { return outputName(text), nil })
}

// givenFlags names the flags that are on the command line.
func givenFlags(cmd *cobra.Command) (names []string) {
	cmd.Flags().Visit(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	return names
}
