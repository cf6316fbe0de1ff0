// Package driver holds what all radio drivers share: the interface of a radio that drives a
// node, the host clock and the channel plan.
package driver
