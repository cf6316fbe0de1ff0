package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/experiment/analysis"
)

func newAnalyzeCommand() *cobra.Command {
	slots, stations, timing, asJSON := 16, 8, analysis.PaperTiming(), false
	cmd := &cobra.Command{
		Use:   "analyze",
		Short: "Compute how long ZC takes to converge",
		Long: `Analyze solves the Markov chain of saturated ZC stations that start together. It gives
the reservation probabilities, the expected number of rounds, the exact expected
convergence time and its upper bound. The default times are those of the ZC paper.`,
		Example: `  zcradio analyze --slots 128 --stations 128
  zcradio analyze --slots 64 --stations 32 --success-time 2243us --collision-time 1929us --json`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := analysis.NewReport(slots, stations, timing)
			if err != nil {
				return asUsage(err)
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			}
			return report.WriteText(cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.Var(flagvalue.Count(&slots, 1, analysis.MaxSize), "slots", "virtual slots in a round, N")
	flags.Var(flagvalue.Count(&stations, 1, analysis.MaxSize), "stations", "saturated stations, M")
	flags.Var(flagvalue.Duration(&timing.Success), "success-time", "length of an acknowledged slot, t_g")
	flags.Var(flagvalue.Duration(&timing.Collision), "collision-time", "length of a collision, t_b")
	flags.Var(flagvalue.Duration(&timing.Idle), "idle-time", "length of a mini-slot, t_v")
	flags.Var(flagvalue.Duration(&timing.Gap), "gap-time", "time added to every slot, t_s")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}
