// The parameters whose values are lists. A plus may stand between the items, since a comma
// separates the values of a sweep's axis.

package options

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
)

// rateList is a flag for one rate or several.
type rateList []dsss.Rate

func (l *rateList) Set(text string) error {
	var rates rateList
	for word := range strings.SplitSeq(strings.ReplaceAll(text, ",", "+"), "+") {
		rate, err := dsss.ParseRate(strings.TrimSpace(word))
		if err != nil {
			return err
		}
		rates = append(rates, rate)
	}
	*l = rates
	return nil
}

func (l *rateList) String() string {
	words := make([]string, len(*l))
	for i, rate := range *l {
		words[i] = fmt.Sprint(rate.Mbps())
	}
	return strings.Join(words, "+")
}

func (*rateList) Type() string { return "Mb/s" }

// mbps is NaN unless there is exactly one rate.
func (l *rateList) mbps() float64 {
	if len(*l) != 1 {
		return math.NaN()
	}
	return (*l)[0].Mbps()
}

// changeList is a flag that gains joins or leaves each time that it is given.
type changeList []sim.Change

func (l *changeList) Set(text string) error {
	changes := slices.Clone(*l)
	for word := range strings.SplitSeq(text, "+") {
		senders, at, found := strings.Cut(word, "@")
		if !found {
			return errors.New("it needs a number of senders and a time, as in 2@500ms")
		}
		var change sim.Change
		if err := flagvalue.Count(&change.Senders, 1, sim.MaxStations).Set(senders); err != nil {
			return err
		}
		if err := flagvalue.Duration(&change.At).Set(at); err != nil {
			return err
		}
		changes = append(changes, change)
	}
	*l = changes
	return nil
}

func (l *changeList) String() string {
	words := make([]string, len(*l))
	for i, change := range *l {
		words[i] = fmt.Sprintf("%d@%v", change.Senders, change.At)
	}
	return strings.Join(words, "+")
}

func (*changeList) Type() string { return "count@time" }
