//go:build !linux

package main

// pinToOneCore leaves it to GOMAXPROCS on this system.
func pinToOneCore() error { return nil }
