// Convergence as the ZC paper defines it: every sender holds a slot in which it is acknowledged.

package sim

// trackConvergence counts each station's acknowledged turns in a row, and notes when all
// first hold a slot. A broadcast has no ACK, so it counts if it did not collide.
func (t *truth) trackConvergence(a *transmission) {
	switch m := a.from; {
	case t.network.config.Pipelined != nil:
		t.trackPipelined(a)
	case a.beacon:
		return
	case a.reply && a.to != Everyone:
		sender := t.network.members[a.to]
		if sender.awaitingACK {
			sender.ackedTurns, sender.awaitingACK = sender.ackedTurns+1, false
		}
	case a.to == Everyone:
		if m.awaitingACK, m.broadcasts = false, true; !a.collided {
			m.ackedTurns++
		}
	default:
		if m.awaitingACK {
			m.ackedTurns = 0
		}
		m.awaitingACK, m.broadcasts = true, false
		return
	}
	switch n := t.network; {
	case !t.converged && t.allHold():
		t.converged, t.convergence, n.steady.from = true, a.end, max(a.end, n.config.Warmup)
	case t.unsettled && t.allHold():
		t.unsettled, t.reconvergence = false, a.end
	}
}

// noteJoin makes a network that has converged do so again, with the new sender.
func (t *truth) noteJoin() { t.unsettled, t.reconvergence = t.converged, 0 }

func (t *truth) allHold() bool {
	senders := 0
	for _, m := range t.network.members {
		if m.present && m.isSender() {
			if senders++; !m.holds() {
				return false
			}
		}
	}
	return senders > 0
}
