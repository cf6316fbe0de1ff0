// Package examples holds the example scenarios, so that a program has them without a clone.
package examples

import "embed"

// Scenarios holds a file NAME.toml for each scenario that "zcradio sim --example NAME" runs.
//
//go:embed *.toml
var Scenarios embed.FS
