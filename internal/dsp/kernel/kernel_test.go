package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// guardSample surrounds every test slice, to show a write outside it. A read outside it
// spoils the result.
const guardSample = complex64(complex(1e30, -1e30))

// testCase is one length at one alignment, at the level in force.
type testCase struct {
	*testing.T
	random    *rand.Rand
	n, offset int
	guarded   [][]complex64
}

// atEveryShape runs check at each level, for every length up to maxLength and every
// alignment within a cache line.
func atEveryShape(t *testing.T, maxLength int, check func(c *testCase)) {
	for _, level := range Levels() {
		t.Run(level.String(), func(t *testing.T) {
			defer Use(Use(level))
			random := rand.New(rand.NewPCG(1, 2))
			for n := range maxLength + 1 {
				for offset := range 8 {
					c := &testCase{T: t, random: random, n: n, offset: offset}
					check(c)
					c.checkGuards()
				}
			}
		})
	}
}

// samples returns n random samples between guards.
func (c *testCase) samples(n int) []complex64 {
	whole := slices.Repeat([]complex64{guardSample}, 8+c.offset+n+16)
	inner := whole[8+c.offset:][:n:n]
	for i := range inner {
		inner[i] = complex(2*c.random.Float32()-1, 2*c.random.Float32()-1)
	}
	c.guarded = append(c.guarded, whole[:8+c.offset], whole[8+c.offset+n:])
	return inner
}

func (c *testCase) checkGuards() {
	for _, guard := range c.guarded {
		if slices.ContainsFunc(guard, func(x complex64) bool { return x != guardSample }) {
			c.Fatalf("length %d, offset %d: wrote outside a slice", c.n, c.offset)
		}
	}
}

func (c *testCase) near(got, want []complex64) {
	c.Helper()
	for i := range want {
		if !(cmplx.Abs(complex128(got[i]-want[i])) <= 1e-4) {
			c.Fatalf("length %d, offset %d: element %d is %v, want %v", c.n, c.offset, i, got[i], want[i])
		}
	}
}

func TestVariableForcesEachLevel(t *testing.T) {
	for _, want := range Levels() {
		if got, err := chooseLevel(want.String()); got != want || err != nil {
			t.Errorf("%v gave %v, %v", want, got, err)
		}
	}
	if _, err := chooseLevel("sse9"); err == nil || !strings.Contains(err.Error(), "sse9") {
		t.Errorf("an unknown level gave %v", err)
	}
}

// A run that asks for a level must not pass on another.
func TestRunsAtTheLevelAskedFor(t *testing.T) {
	if asked := os.Getenv(LevelVariable); asked != "" && asked != Active().String() {
		t.Fatalf("asked for %s, running %v: %v", asked, Active(), VariableError())
	}
}

// A Raspberry Pi cannot keep up with a radio in plain Go, so one kernel without NEON is too many.
func TestEveryKernelHasANEONVersion(t *testing.T) {
	source, err := os.ReadFile("dispatch_arm64.go")
	kernels := regexp.MustCompile(`(?m)^func (\w+)Vector\(`).FindAllStringSubmatch(string(source), -1)
	if err != nil || len(kernels) == 0 {
		t.Fatalf("no kernels found: %v", err)
	}
	for _, match := range kernels {
		if !strings.Contains(string(source), "return "+match[1]+"NEON(") {
			t.Errorf("%s has no NEON version: write one in gen/neon, and run go generate", match[1])
		}
	}
}
