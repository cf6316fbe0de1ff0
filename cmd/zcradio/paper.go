package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/experiment/paper"
)

func newPaperCommand() *cobra.Command {
	options, asJSON := paper.Options{}, false
	cmd := &cobra.Command{
		Use:   "paper --out DIR",
		Short: "Rerun the ZC paper's experiments and judge its claims",
		Long: `Paper reruns every experiment of Lee and Walrand's ZC paper, on all cores. It writes a
table and a plot for each figure, and index.html, one page that sets each claim beside
our figure and its confidence interval.

The groups are 1 convergence, 2 goodput, 3 sensing errors and arrivals, 4 voice and web,
5 hidden stations, and 6 the sample engine, which takes most of the time.

Each finished run is kept in DIR, so the same command resumes after an interruption. The
shard that finds all runs there writes the page. If the shards had different directories,
copy their journal files into one and run the command without --shard.`,
		Example: `  zcradio paper --out results
  zcradio paper --out results --only 1,4
  parallel zcradio paper --out results --shard {}/4 ::: 1 2 3 4`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := options.Validate(); err != nil {
				return asUsage(err)
			}
			options.Progress = cmd.ErrOrStderr()
			report, missing, err := paper.Run(cmd.Context(), options)
			switch {
			case err != nil:
				return err
			case missing > 0:
				fmt.Fprintf(cmd.ErrOrStderr(), "Shard %v is done; %d runs of other shards are not in %s yet.\n", options.Part, missing, options.Dir)
				return nil
			}
			for _, warning := range report.Warnings {
				warnf(cmd, "%s", warning)
			}
			defer fmt.Fprintln(cmd.ErrOrStderr(), "Wrote", filepath.Join(options.Dir, paper.PageName))
			return printClaims(cmd, report.Claims, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Dir, "out", "", "`directory` for the page, plots, tables and journals")
	flags.Var(&options.Part, "shard", "do only part i of n, counted from 1")
	flags.IntSliceVar(&options.Only, "only", nil, "run only these `groups`, from 1 to 6")
	flags.Uint64Var(&options.Seed, "seed", 1, "seed of all runs")
	flags.BoolVar(&options.Quick, "quick", false, "shrink every experiment to a check that it works, and judge nothing")
	flags.BoolVar(&asJSON, "json", false, "print each claim as a JSON object")
	return cmd
}

func printClaims(cmd *cobra.Command, claims []paper.Claim, asJSON bool) (err error) {
	for i := 0; i < len(claims) && err == nil; i++ {
		if c := claims[i]; asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(c)
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s  %-14s  %s\n%s%s", c.ID, c.Verdict, c.Paper, indented(c.Ours), indented(c.OtherRule()))
		}
	}
	return err
}

// indented returns a line that continues a claim, or nothing if there is no text.
func indented(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf("%20s%s\n", "", text)
}
