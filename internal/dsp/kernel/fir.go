package kernel

// FIR sets dst[i] to the sum of taps[k]·src[i + k·spacing]. It is fastest when len(dst)
// is a multiple of 8.
func FIR(dst, src, taps []complex64, spacing int) {
	if len(dst) == 0 || len(taps) == 0 {
		clear(dst)
		return
	}
	src = prefix(src, len(dst)+(len(taps)-1)*bounded(spacing))
	done := firVector(dst, src, taps, spacing)
	firGo(dst[done:], src[done:], taps, spacing)
}

func firGo(dst, src, taps []complex64, spacing int) {
	for i := range dst {
		var sum complex64
		for k, tap := range taps {
			sum += Mul(tap, src[i+k*spacing])
		}
		dst[i] = sum
	}
}

// DespreadVector is the number of taps in the widest register.
const DespreadVector = 8

// Despread sets dst[i] to the sum of taps[k]·src[i·period + k], for a multiple of
// [DespreadVector] taps. It suits a filter that is read once a symbol, and is fastest when
// len(dst) is a multiple of 4.
func Despread(dst, src, taps []complex64, period int) {
	if len(taps)%DespreadVector != 0 {
		panic("kernel: Despread needs whole vectors of taps")
	}
	if len(dst) == 0 || len(taps) == 0 {
		clear(dst)
		return
	}
	src = prefix(src, (len(dst)-1)*bounded(period)+len(taps))
	if done := despreadVector(dst, src, taps, period); done < len(dst) {
		despreadGo(dst[done:], src[done*period:], taps, period)
	}
}

func despreadGo(dst, src, taps []complex64, period int) {
	for i := range dst {
		var sum complex64
		for k, x := range src[i*period:][:len(taps)] {
			sum += Mul(taps[k], x)
		}
		dst[i] = sum
	}
}
