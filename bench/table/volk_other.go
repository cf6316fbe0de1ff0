//go:build !((linux || darwin) && (amd64 || arm64))

package main

func loadVOLK() (magnitudeSquared func(dst []float32, src []complex64), found bool) {
	return nil, false
}
