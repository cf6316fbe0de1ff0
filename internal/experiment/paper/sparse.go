package paper

import "fmt"

func (e *goodputExperiment) sparseCollisionClaim() Claim {
	zc := e.sparse.zc
	rare := func(c curve) func(float64) Verdict {
		return func(m float64) Verdict { return atMost(c.at(m).mean(collided), 1) }
	}
	return Claim{
		ID: "2g", Paper: "Sparse stations have no collisions until M is almost 2N.", Test: "At most 1% of frames collide, up to M = 112.",
		Ours: fmt.Sprintf("%s collide at M = 64, %s at 96 and %s at 112",
			show(zc.at(64).mean(collided), "%"), show(zc.at(96).mean(collided), "%"), show(zc.at(112).mean(collided), "%")),
		Verdict: zc.judge(1, 112, rare(zc)),
		Reason: fmt.Sprintf("Ten rounds of a quiet network are far shorter than 300 ms, so each reservation lapses and every frame contends anew. "+
			"The claim needs reservations that last. With slots recycled after %d rounds, stations settle into sharing them, and the test is passed at M = %s.",
			longRecycle, e.longTimer.where(rare(e.longTimer))),
	}
}

func (e *goodputExperiment) sparseGoodputClaim() Claim {
	zc, csma, tdma := e.sparse.zc, e.sparse.csma, e.sparse.tdma
	same := func(m float64) Verdict {
		verdict := within(csma.at(m).mean(goodput), zc.at(m).mean(goodput).Value, 0.02)
		if m <= goodputSlots {
			verdict = both(verdict, within(tdma.at(m).mean(goodput), zc.at(m).mean(goodput).Value, 0.02))
		}
		return verdict
	}
	return Claim{
		ID: "2h", Paper: "Up to there, the three have virtually the same goodput.", Test: "CSMA and TDMA are within 2% of ZC, up to M = 112.",
		Ours: fmt.Sprintf("Within 2%% at M = %s; at 112 ZC has %s and CSMA %s", zc.where(same),
			show(zc.at(112).mean(goodput), ""), show(csma.at(112).mean(goodput), "Mb/s")),
		Verdict: zc.judge(1, 112, same),
		Reason: fmt.Sprintf("Under load, rounds grow until ten outlast 300 ms. Owners that seldom send then hold nearly all slots, and the other stations crowd into the rest for good. "+
			"Either extreme of the timer avoids that: at M = 112 ZC has %s with 1 round, and %s with %d.",
			show(e.shortTimer.at(112).mean(goodput), "Mb/s"), show(e.longTimer.at(112).mean(goodput), ""), longRecycle),
	}
}

func (e *goodputExperiment) sparseOverloadClaim() Claim {
	zc, csma := e.sparse.zc, e.sparse.csma
	behind := func(m float64) Verdict { return atMost(zc.at(m).lead(csma.at(m), goodput), 0) }
	return Claim{
		ID: "2i", Paper: "Beyond 2N sparse stations, collisions hurt ZC more than CSMA.", Test: "ZC's goodput is the lower at every M above 128.",
		Ours: fmt.Sprintf("ZC has %s and CSMA %s at M = 192",
			show(zc.at(192).mean(goodput), ""), show(csma.at(192).mean(goodput), "Mb/s")),
		Verdict: zc.judge(129, 256, behind),
	}
}
