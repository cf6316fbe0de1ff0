package dsss

import "github.com/zcradio/zcradio/internal/kernel"

// Barker spreading carries the preamble, the header, and PSDUs of 1 and 2 Mb/s.

const barkerChips = 11

var barkerCode = [barkerChips]complex64{1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1}

// barkerWords is the code at each of the four phases.
var barkerWords = func() (words [4][barkerChips]complex64) {
	for phase := range words {
		for n, chip := range barkerCode {
			words[phase][n] = chip * quarterTurn[phase]
		}
	}
	return words
}()

// decideBarker despreads chips into points and picks the nearest symbol to each.
func decideBarker(symbols []symbol, points, chips []complex64, rate Rate) {
	for i := range symbols {
		c := (*[barkerChips]complex64)(chips[i*barkerChips:])
		point := (c[0] - c[1] + c[2]) + (c[3] - c[4] + c[5]) + (c[6] + c[7]) - (c[8] + c[9] + c[10])
		points[i] = kernel.Scale(point, 1.0/barkerChips)
		if rate == Rate1 {
			symbols[i] = symbol(signBit(real(point)) << 1)
		} else {
			symbols[i] = symbol(nearestQuarterTurn(point))
		}
	}
}
