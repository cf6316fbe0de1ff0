package neon

func init() { bodies["resample"] = resample }

// resample sums even and odd rows apart, so that no addition waits for another.
func resample(a *assembler) {
	dst, src, weights, remaining := a.base("dst"), a.base("src"), a.base("weights"), a.length("dst")
	band, phases, position, groupStep := a.value("band"), a.value("phases"), a.value("position"), a.value("groupStep")
	oneSample := a.general()
	a.emit("MOVD $%d, %v", sampleBytes, oneSample)
	a.loop("groups", remaining, 8, func() {
		window, row, sums := a.general(), a.general(), a.zeros(8)
		a.emit("LSR $32, %v, %v", position, window)
		a.emit("ADD %v<<3, %v, %[1]v", window, src)
		a.emit("MOVWU %v, %v", position, row)
		a.emit("MUL %v, %v", phases, row)
		a.emit("LSR $32, %v", row)
		a.emit("MUL %v, %v", band, row)
		a.emit("ADD %v<<6, %v, %[1]v", row, weights)
		a.loop("rows", a.offset(band, 0), 2, func() {
			for parity := range 2 {
				weight := a.load(row, 4)
				for i, x := range a.loadAndStep(window, 4, oneSample) {
					a.op(fmla, sums[4*parity+i], x, weight[i])
				}
			}
		})
		for i, sum := range sums[:4] {
			a.op(fadd, sum, sum, sums[4+i])
		}
		a.store(dst, sums[:4]...)
		a.emit("ADD %v, %v", groupStep, position)
	})
	a.finish("dst", remaining)
}
