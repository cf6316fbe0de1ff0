// Package zcmac is Lee and Walrand's ZC, the zero-collision MAC, as a pure state machine:
// no I/O, clock, goroutine or global randomness.
//
// Time is a sequence of virtual slots, each an idle mini-slot or one transmission of any
// length. A station counts them modulo the round length, listens for a round, picks a slot
// that is not reserved and sends in it once a round. An ACK makes the slot its own. With no
// ACK it picks again. Once every station holds a slot, none collides.
//
// To drive a [Machine], tell it every slot with [Machine.Observe]. Ask [Machine.Next] how
// far off its next decision is, and just before that slot call [Machine.Decide]. If it
// sends, give it the result with [Machine.Report]. Package station does this on samples.
package zcmac
