// Package driver holds what all radio drivers share: the host clock and the channel plan.
package driver
