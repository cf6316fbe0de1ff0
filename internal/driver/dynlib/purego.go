//go:build linux || darwin || windows

package dynlib

import "github.com/ebitengine/purego"

var register = purego.RegisterFunc

// Callback returns a C pointer to a Go function. It is never freed.
func Callback(function any) uintptr { return purego.NewCallback(function) }
