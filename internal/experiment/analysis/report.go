package analysis

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Report is all that the analysis says of one network.
type Report struct {
	Slots          int     `json:"slots"`
	Stations       int     `json:"stations"`
	ExpectedRounds float64 `json:"expected_rounds"`
	ExpectedTime   float64 `json:"expected_time_s"`
	Bound          float64 `json:"bound_s"`
	// Reservations holds the chance that k stations win a slot in the first round.
	Reservations []float64 `json:"reservation_probabilities"`

	timing Timing
}

// NewReport analyses a network.
func NewReport(slots, stations int, timing Timing) (Report, error) {
	c, err := Converge(slots, stations, timing)
	if err != nil {
		return Report{}, err
	}
	return Report{slots, stations, c.Rounds, c.Seconds, c.BoundSeconds, ReservationProbabilities(slots, stations), timing}, nil
}

// WriteText writes the report for a person, leaving out the unlikely reservation counts.
func (r Report) WriteText(w io.Writer) error {
	const likely, barWidth = 1e-3, 40
	var text strings.Builder
	fmt.Fprintf(&text, "Slots %d, stations %d; success %v, collision %v, idle %v, gap %v\n\n",
		r.Slots, r.Stations, r.timing.Success, r.timing.Collision, r.timing.Idle, r.timing.Gap)
	fmt.Fprintf(&text, "Expected rounds            %.6f\n", r.ExpectedRounds)
	fmt.Fprintf(&text, "Expected convergence time  %.6f s\n", r.ExpectedTime)
	fmt.Fprintf(&text, "Upper bound                %.6f s\n\n", r.Bound)
	text.WriteString("The bound is on the mean, so a single start can take longer. The model loses no frame, and its\n" +
		"stations pick again at the end of the round. Picking at once is slower in a full round.\n\n")
	fmt.Fprintf(&text, "Slots reserved in the first round, where the probability is %g or more:\n", likely)
	peak := slices.Max(r.Reservations)
	for k, p := range r.Reservations {
		if p >= likely {
			fmt.Fprintf(&text, "%6d  %.6f  %s\n", k, p, strings.Repeat("#", int(math.Ceil(p/peak*barWidth))))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}
