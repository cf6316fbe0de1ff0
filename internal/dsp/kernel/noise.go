package kernel

import "math"

// noiseEpoch is how many samples share one set of keys. It is far below the 2³² values of
// the counter, so that two streams hardly ever use the same ones.
const noiseEpoch = 1 << 20

// noiseKeys are the counter's offset and a key, for the radius and then for the angle.
type noiseKeys = [4]uint32

// noisePolynomials hold, highest power first, ln(1+t)/t for t from -0.3 to 0.42, and
// sin(x)/x and cos(x) in powers of x² for |x| up to π/2. Each is within 1e-4.
var noisePolynomials = [13]float32{
	0.1735038, -0.27011942, 0.33668924, -0.49950131, 0.99996213,
	-0.00018522488, 0.0083131898, -0.16665676, 0.99999924,
	-0.0012710067, 0.041487, -0.49991175, 0.9999932,
}

// Noise fills dst with complex Gaussian noise of the given power. Each sample depends only
// on the seed and on its position in the stream, so any piece can be made at any time.
// It is Box and Muller's method on a hashed counter, and its tails hold down to 1e-9.
func Noise(dst []complex64, power float32, seed uint64, position int64) {
	for len(dst) > 0 {
		counter := uint64(position) % noiseEpoch
		run := dst[:min(uint64(len(dst)), noiseEpoch-counter)]
		radius := Mix(Mix(seed) + uint64(position)/noiseEpoch)
		angle := Mix(radius)
		keys := noiseKeys{uint32(radius + counter), uint32(radius >> 32), uint32(angle + counter), uint32(angle >> 32)}
		done := noiseVector(run, &keys, &noisePolynomials, &power)
		noiseGo(run[done:], &keys, uint32(done), power)
		dst, position = dst[len(run):], position+int64(len(run))
	}
}

// Mix scrambles 64 bits, as the SplitMix64 generator does. It makes many seeds from one.
func Mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func noiseGo(dst []complex64, keys *noiseKeys, counter uint32, power float32) {
	const rootHalfBits = 0x3f3504f3
	p := &noisePolynomials
	for i := range dst {
		hash := hashCounter(keys[0]+counter+uint32(i), keys[1])
		uniform := math.Float32bits(float32(int32(hash>>1 | 1))) // up to 2³¹
		exponent := (uniform - rootHalfBits) >> 23
		t := math.Float32frombits(uniform-exponent<<23) - 1
		minusLog := float32(31-exponent)*math.Ln2 - t*((((p[0]*t+p[1])*t+p[2])*t+p[3])*t+p[4])
		radius := float32(math.Sqrt(float64(power * minusLog)))
		radius = math.Float32frombits(math.Float32bits(radius) ^ hash<<31) // the other half circle

		x := float32(int32(hashCounter(keys[2]+counter+uint32(i), keys[3]))) * (math.Pi / (1 << 32))
		xx := x * x
		dst[i] = complex(radius*(((p[9]*xx+p[10])*xx+p[11])*xx+p[12]), radius*x*(((p[5]*xx+p[6])*xx+p[7])*xx+p[8]))
	}
}

// hashCounter takes its last two multipliers from Chris Wellons's public-domain lowbias32.
func hashCounter(counter, key uint32) uint32 {
	x := counter * 0x9e3779b9
	x = (x ^ x>>16) * 0x7feb352d
	x = (x ^ x>>15 ^ key) * 0x846ca68b
	return x ^ x>>16
}
