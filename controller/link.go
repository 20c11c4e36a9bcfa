package controller

import (
	"time"

	"plantctl/plant"
)

// link judges the PLC's data by its counter alone. Timestamps and connection
// states are not trusted.
type link struct {
	counter uint32
	seen    bool          // counter has been read
	alive   bool          // and has moved at least once
	movedAt time.Duration // when it last moved

	current bool // this scan has new data that is not stale
	stale   bool // the counter has stood still for too long
	expired bool // for so long that the PLC's watchdog has run out

	currentAt time.Duration // of the latest current scan
	step      time.Duration // since the one before it; at most the time to go stale

	heartbeat bool
	beatAt    time.Duration
}

func (l *link) update(now time.Duration, r *plant.Reading, h Handshake) {
	// Judged before this reading counts: data that comes back after the
	// watchdog time does not undo the gap.
	l.expired = now-l.movedAt >= h.Watchdog
	if r.Fresh {
		if l.seen && r.Counter != l.counter {
			l.alive, l.movedAt = true, now
		}
		l.counter, l.seen = r.Counter, true
	}
	l.stale = !l.alive || now-l.movedAt > h.StaleAfter
	l.current = r.Fresh && !l.stale
	if l.current {
		l.step, l.currentAt = min(now-l.currentAt, h.StaleAfter), now
	}
	if l.current && now-l.beatAt >= h.Watchdog/6 {
		l.heartbeat, l.beatAt = !l.heartbeat, now
	}
}
