package analysis

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func TestReferenceValues(t *testing.T) {
	for _, c := range []struct {
		slots, stations int
		rounds, bound   float64
	}{
		{1, 1, 1, 0.002266},
		{2, 2, 2, 0.009064},
		{16, 16, 5.755824, 0.208683},
		{64, 32, 2.907322, 0.212676},
		{64, 64, 8.678736, 1.258625},
		{128, 128, 10.173034, 2.950668},
	} {
		got, err := Converge(c.slots, c.stations, PaperTiming())
		if err != nil || !(math.Abs(got.Rounds-c.rounds) < 5e-7 && math.Abs(got.BoundSeconds-c.bound) < 5e-7) {
			t.Errorf("%+v: got %+v, error %v", c, got, err)
		}
	}
}

// alternatingSum is the paper's formula in exact integers.
func alternatingSum(slots, stations, alone int64) float64 {
	power := func(base, exponent int64) *big.Int {
		return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
	}
	sum := new(big.Int)
	for j := alone; j <= min(slots, stations); j++ {
		term := new(big.Int).Binomial(stations, j)
		term.Mul(term, new(big.Int).Binomial(j, alone))
		term.Mul(term, new(big.Int).MulRange(slots-j+1, slots))
		term.Mul(term, power(slots-j, stations-j))
		if (j-alone)%2 == 1 {
			term.Neg(term)
		}
		sum.Add(sum, term)
	}
	probability, _ := new(big.Rat).SetFrac(sum, power(slots, stations)).Float64()
	return probability
}

func checkAgainstExactSum(t rapid.TB, slots, stations, step int) {
	got := ReservationProbabilities(slots, stations)
	if total := floats.Sum(got); !(math.Abs(total-1) < 1e-10) {
		t.Fatalf("the probabilities add up to %v", total)
	}
	for k := 0; k <= stations; k += step {
		if want := alternatingSum(int64(slots), int64(stations), int64(k)); !(math.Abs(got[k]-want) <= 1e-10*want) {
			t.Fatalf("p(%d slots, %d stations, %d alone) = %v, want %v", slots, stations, k, got[k], want)
		}
	}
}

func TestProbabilitiesEqualTheExactSum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		checkAgainstExactSum(t, rapid.IntRange(1, 30).Draw(t, "slots"), rapid.IntRange(1, 30).Draw(t, "stations"), 1)
	})
	checkAgainstExactSum(t, 512, 512, 64)
}

// playRounds plays the model once, with no use of the chain.
func playRounds(slots, stations int, timing Timing, random *rand.Rand) (rounds int, elapsed time.Duration) {
	for owners := 0; owners < stations; rounds++ {
		picks := make([]int, slots-owners)
		for range stations - owners {
			picks[random.IntN(len(picks))]++
		}
		elapsed += time.Duration(owners)*timing.Success + time.Duration(slots)*timing.Gap
		for _, count := range picks {
			switch count {
			case 0:
				elapsed += timing.Idle
			case 1:
				elapsed += timing.Success
				owners++
			default:
				elapsed += timing.Collision
			}
		}
	}
	return rounds, elapsed
}

func TestAgreesWithMonteCarlo(t *testing.T) {
	lopsided := Timing{Success: time.Millisecond, Collision: 5 * time.Millisecond, Idle: 300 * time.Microsecond, Gap: 200 * time.Microsecond}
	random := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct {
		slots, stations, runs int
		timing                Timing
	}{
		{2, 2, 20000, lopsided}, {16, 16, 20000, lopsided}, {64, 32, 10000, lopsided},
		{128, 128, 4000, PaperTiming()}, {512, 512, 2000, PaperTiming()},
	} {
		var rounds, seconds []float64
		for range c.runs {
			count, elapsed := playRounds(c.slots, c.stations, c.timing, random)
			rounds, seconds = append(rounds, float64(count)), append(seconds, elapsed.Seconds())
		}
		exact, err := Converge(c.slots, c.stations, c.timing)
		if err != nil {
			t.Fatal(err)
		}
		for want, runs := range map[float64][]float64{exact.Rounds: rounds, exact.Seconds: seconds} {
			mean, deviation := stat.MeanStdDev(runs, nil)
			if !(math.Abs(mean-want) < 4*deviation/math.Sqrt(float64(c.runs))) {
				t.Errorf("%d stations in %d slots: %v exactly, %v by Monte Carlo", c.stations, c.slots, want, mean)
			}
		}
	}
}

func TestBoundHoldsAndMoreSlotsNeverCostRounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stations := rapid.IntRange(1, 100).Draw(t, "stations")
		slots := rapid.IntRange(stations, MaxSize-1).Draw(t, "slots")
		length := func(name string, least int) time.Duration {
			return time.Duration(rapid.IntRange(least, 5e6).Draw(t, name))
		}
		timing := Timing{Success: length("success", 20e3), Collision: length("collision", 20e3), Idle: 20e3, Gap: length("gap", 0)}
		got, err := Converge(slots, stations, timing)
		roomier, _ := Converge(slots+1, stations, timing)
		if err != nil || !(got.Seconds <= got.BoundSeconds*(1+1e-9) && roomier.Rounds <= got.Rounds+1e-9) {
			t.Fatalf("got %+v, with one more slot %+v, error %v", got, roomier, err)
		}
	})
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		slots, stations int
		timing          Timing
	}{
		"never converge": {4, 5, PaperTiming()},
		"1 to 4096":      {MaxSize + 1, 2, PaperTiming()},
		"must last":      {4, 4, Timing{}},
		"be shorter":     {4, 4, Timing{Idle: 1}},
	} {
		if _, err := Converge(c.slots, c.stations, c.timing); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error %v, want %q", c, err, want)
		}
	}
}
