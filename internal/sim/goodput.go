// Goodput and Jain's fairness index over a window of time.

package sim

import "time"

// window measures deliveries from some time until now.
type window struct {
	// from is station.Never for a window that has not opened.
	from  time.Duration
	bytes int64
	// fairBytes is what a sender would have had, if it had been present throughout and each
	// delivery had been shared equally among the senders present then.
	fairBytes float64
	// stations is indexed by ID.
	stations []stationWindow
}

type stationWindow struct {
	bytes int64
	// airtime is that of the frames that the station has received.
	airtime time.Duration
	// These are the window's fairBytes when the station joined and left.
	fairAtJoin, fairAtLeave float64
}

// add counts a delivery. A frame counts only as far as its air time fits into the window, beside
// that of the receiver's other frames, so no window shows more than the link carries. One that came
// before the window, and has only waited to be put in order, does not count.
func (w *window) add(d Delivery, receiver ID, sharedAmong int) {
	if d.At-d.Reordered < w.from {
		return
	}
	busy := &w.stations[receiver].airtime
	inside := min(d.Airtime, max(d.At-w.from-*busy, 0))
	bytes := int64(d.Bytes) * int64(inside) / int64(d.Airtime)
	*busy += inside
	w.bytes += bytes
	w.stations[d.From].bytes += bytes
	if sharedAmong > 0 {
		w.fairBytes += float64(bytes) / float64(sharedAmong)
	}
}

// goodput returns a station's Mb/s while it was present, and whether it was.
func (w *window) goodput(m *member, now time.Duration) (float64, bool) {
	present := m.timePresent(w.from, now)
	if m.gone { // The frame that it was sending went on to its end.
		present = max(present, m.tracker.deliveredAt-max(w.from, m.joined))
	}
	return mbps(w.stations[m.id].bytes, present), present > 0
}

// fairness returns Jain's index of each sender's goodput against an equal share of what was
// delivered during its stay, with each sender weighted by the length of that stay. With no
// joins or leaves this is the plain index of the goodputs. It is undefined if none has any.
func (w *window) fairness(members []*member, now time.Duration) (index float64, defined bool) {
	var weights, sum, squares float64
	length := now - w.from
	for _, m := range members {
		s, present := w.stations[m.id], m.timePresent(w.from, now)
		fairBytes := w.fairBytes - s.fairAtJoin
		if m.gone {
			fairBytes = s.fairAtLeave - s.fairAtJoin
		}
		if !m.isSender() || present <= 0 || fairBytes <= 0 {
			continue
		}
		weight, share := float64(present)/float64(length), mbps(s.bytes, length)*(w.fairBytes/fairBytes)
		weights, sum, squares = weights+weight, sum+weight*share, squares+weight*share*share
	}
	if squares == 0 {
		return 0, false
	}
	return min(sum*sum/(weights*squares), 1), true
}

func mbps(bytes int64, over time.Duration) float64 {
	if over <= 0 {
		return 0
	}
	return float64(8*bytes) / over.Seconds() / 1e6
}
