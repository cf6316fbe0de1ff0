package neon

func init() { bodies["rotate"] = rotate }

const rotateVector = 16

// rotate leaves the phasors as the tail needs them.
func rotate(a *assembler) {
	dst, src, remaining, constants, stored := a.base("dst"), a.base("src"), a.length("dst"), a.value("constants"), a.value("phasors")
	offset, turn := a.splatPlanar(constants), a.splatPlanar(constants)
	var phasors []planar
	for range rotateVector / planarSamples {
		phasors = append(phasors, a.loadPlanar(stored))
	}
	a.loop("samples", remaining, rotateVector, func() {
		for _, phasor := range phasors {
			a.scope(func() {
				x, before := a.loadPlanar(src), planar{a.vector(), phasor.im}
				a.parts(fsub, x, x, offset)
				a.storePlanar(dst, a.product(x, phasor))
				a.op(mov, before.re, phasor.re)
				a.op(fmul, phasor.re, before.re, turn.re)
				a.op(fmls, phasor.re, before.im, turn.im)
				a.op(fmul, phasor.im, before.im, turn.re)
				a.op(fmla, phasor.im, before.re, turn.im)
			})
		}
	})
	stored = a.value("phasors")
	for _, phasor := range phasors {
		a.storePlanar(stored, phasor)
	}
	a.finish("dst", remaining)
}
