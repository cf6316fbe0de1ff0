package paper

import "fmt"

func (e *goodputExperiment) sparseTests() []test {
	return []test{
		newTest("2g", "Sparse stations have no collisions until M is almost 2N.", "At most 1% of frames collide, up to M = 112.", e.sparseCollisions),
		newTest("2h", "Up to there, the three have virtually the same goodput.", "ZC is within 2% of CSMA and TDMA, up to M = 112.", e.sparseGoodput),
		newTest("2i", "Beyond 2N sparse stations, collisions hurt ZC more than CSMA.", "ZC's goodput is the lower at every M above 128.", e.sparseOverload),
	}
}

func (e *goodputExperiment) sparseCollisions() finding {
	zc := e.sparse.zc
	rare := func(c curve) func(float64) Verdict {
		return func(m float64) Verdict { return atMost(c.at(m).mean(collided), 1) }
	}
	return finding{
		ours: fmt.Sprintf("%s collide at M = 64, %s at 96 and %s at 112",
			show(zc.at(64).mean(collided), "%"), show(zc.at(96).mean(collided), "%"), show(zc.at(112).mean(collided), "%")),
		verdict: zc.judge(1, 112, rare(zc)),
		reason: because(exceeds(zc.at(64).mean(collided), e.longTimer.at(64).mean(collided)),
			"Ten rounds of a quiet network are far shorter than 300 ms, so each reservation lapses and every frame contends anew. "+
				"With slots recycled after %d rounds, stations settle into sharing them, and the test is passed at M = %s.",
			longRecycle, e.longTimer.where(rare(e.longTimer))),
	}
}

func (e *goodputExperiment) sparseGoodput() finding {
	zc, csma, tdma := e.sparse.zc, e.sparse.csma, e.sparse.tdma
	same := func(m float64) Verdict {
		matches := func(other curve) Verdict {
			lead := zc.at(m).lead(other.at(m), goodput)
			return both(atLeast(lead, -2), atMost(lead, 2))
		}
		if m <= goodputSlots {
			return both(matches(csma), matches(tdma))
		}
		return matches(csma)
	}
	usual, short, long := zc.at(112).mean(goodput), e.shortTimer.at(112).mean(goodput), e.longTimer.at(112).mean(goodput)
	return finding{
		ours:    fmt.Sprintf("Within 2%% at M = %s; at 112 ZC has %s and CSMA %s", zc.where(same), show(usual, ""), show(csma.at(112).mean(goodput), "Mb/s")),
		verdict: zc.judge(1, 112, same),
		reason: because(exceeds(short, usual) && exceeds(long, usual),
			"Under load, rounds grow until ten outlast 300 ms. Owners that seldom send then hold nearly all slots, and the other stations collide in the rest. "+
				"Either extreme of the timer does better: at M = 112 ZC has %s with 1 round, and %s with %d.", show(short, "Mb/s"), show(long, ""), longRecycle),
	}
}

func (e *goodputExperiment) sparseOverload() finding {
	zc, csma := e.sparse.zc, e.sparse.csma
	behind := func(m float64) Verdict { return negative(zc.at(m).lead(csma.at(m), goodput)) }
	return finding{
		ours:    fmt.Sprintf("ZC has %s and CSMA %s at M = 192", show(zc.at(192).mean(goodput), ""), show(csma.at(192).mean(goodput), "Mb/s")),
		verdict: zc.judge(129, 256, behind),
	}
}
