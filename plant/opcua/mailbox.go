package opcua

import (
	"sync"
	"time"

	"plantctl/plant"
)

// mailbox is all that the scan's goroutine and the I/O goroutine share. Its
// lock is never held across I/O, and the scan's side does not allocate.
type mailbox struct {
	work     chan struct{} // wakes the I/O goroutine
	answered chan struct{} // wakes Read

	mu sync.Mutex

	newest    plant.Reading // Fresh until it is delivered
	sentAt    time.Time     // when the read that gave newest was sent
	asked     uint64        // the number of calls of Read
	served    uint64        // what asked was at sentAt
	delivered bool          // Read has delivered an answer of the present connection

	command  plant.Command
	pending  bool // command has not been taken
	released bool // RequestNone has been posted since the last take
}

func newMailbox(signals int, linkFault string) *mailbox {
	return &mailbox{
		work:     make(chan struct{}, 1),
		answered: make(chan struct{}, 1),
		newest:   plant.Reading{Samples: make([]plant.Sample, signals), LinkFault: linkFault},
		command:  plant.Command{Values: make([]float64, 0, signals)},
	}
}

func wake(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// ask requests a read, and reports whether there is a connection to make it on.
func (b *mailbox) ask() (ticket uint64, up bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.asked++
	wake(b.work)
	return b.asked, b.newest.LinkFault == ""
}

// settled reports whether the read with this ticket has been answered or lost.
func (b *mailbox) settled(ticket uint64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.served >= ticket || b.newest.LinkFault != ""
}

func (b *mailbox) deliver(r *plant.Reading, maxAge time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	samples := r.Samples
	copy(samples, b.newest.Samples)
	*r = b.newest
	r.Samples = samples
	r.Fresh = r.Fresh && time.Since(b.sentAt) <= maxAge
	b.newest.Fresh = false
	b.delivered = b.delivered || r.Fresh
}

func (b *mailbox) post(cmd *plant.Command) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case cmd.Request == plant.RequestNone:
		b.pending, b.released, b.newest.WriteFault = false, true, ""
	case b.delivered && b.newest.WriteFault == "":
		copyCommand(&b.command, cmd)
		b.pending = true
	default:
		return
	}
	wake(b.work)
}

func copyCommand(dst, src *plant.Command) {
	values := append(dst.Values[:0], src.Values...)
	*dst = *src
	dst.Values = values
}

// take moves a pending command to cmd. A release, if any, came before it.
func (b *mailbox) take(cmd *plant.Command) (released, pending bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending {
		copyCommand(cmd, &b.command)
	}
	released, pending = b.released, b.pending
	b.released, b.pending = false, false
	return released, pending
}

// wanted returns the newest ticket, and whether it is still to be served.
func (b *mailbox) wanted() (ticket uint64, waiting bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.asked, b.asked > b.served
}

// publish stores the answer to a read that was sent for the given ticket.
func (b *mailbox) publish(r *plant.Reading, ticket uint64, sentAt time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	n := &b.newest
	copy(n.Samples, r.Samples)
	n.Fresh, n.Counter, n.Permit, n.Remote, n.LinkFault = true, r.Counter, r.Permit, r.Remote, ""
	b.served, b.sentAt = ticket, sentAt
	wake(b.answered)
}

func (b *mailbox) setLinkFault(why string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.newest.LinkFault, b.newest.Fresh, b.delivered, b.pending = why, false, false, false
	wake(b.answered)
}

func (b *mailbox) setWriteFault(why string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.newest.WriteFault, b.pending = why, false
}
