// Package sim sets a MAC or an impairment of your own beside ZC, 802.11's DCF and TDMA, in the
// simulated networks of "zcradio sim" and "zcradio sweep network".
//
// [Run] runs one [Config]. A [Grid] runs many on all cores, and gives means with confidence
// intervals, as a table and as plots. Both run the code of those commands, so the same settings
// and seed give the same figures.
//
// Each station knows only what it hears. Deliveries and collisions are counted by the channel, never
// by the MAC under test. A figure that is undefined is NaN.
package sim
