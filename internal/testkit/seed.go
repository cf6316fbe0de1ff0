package testkit

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // declares the flag
)

// Importing the package makes property tests repeatable: rapid starts from a fixed seed,
// unless -rapid.seed or RAPID_SEED gives another. A seed of 0 asks for a random one.
func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "80211"); err != nil {
			panic(err)
		}
	}
}
