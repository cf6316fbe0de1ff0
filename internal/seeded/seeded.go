// Package seeded makes property tests repeatable. A test file imports it for its effect:
// rapid then starts from a fixed seed, unless -rapid.seed or RAPID_SEED gives another.
// A seed of 0 asks for a random one.
package seeded

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // declares the flag
)

func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "80211"); err != nil {
			panic(err)
		}
	}
}
