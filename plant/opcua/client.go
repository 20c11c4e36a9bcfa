package opcua

import (
	"context"
	"slices"
	"sync"
	"time"

	"plantctl/plant"
)

// Options says what a [Client] exchanges with the PLC.
type Options struct {
	Handshake plant.Handshake
	Signals   []plant.Signal
	// Wait is the longest that Read waits for the PLC's answer.
	Wait time.Duration
	// Log, if not nil, is called on the client's I/O goroutine and must not
	// block. Trouble that lasts or repeats is reported once.
	Log func(Event)
}

// Event is something about the link that belongs in a log.
type Event struct {
	Kind    EventKind
	Message string
}

// EventKind says what an [Event] is about.
type EventKind uint8

// The kinds of event.
const (
	Connected    EventKind = iota + 1 // the PLC has answered a new connection's first read
	Disconnected                      // the connection was lost, or could not be made
	Warning                           // clock skew, a certificate near expiry, a bad node, a refused write
)

const (
	// closeGrace is how long Close lets an exchange in flight finish, and how
	// long it then waits for each answer on the same connection.
	closeGrace = 400 * time.Millisecond
	// closeLimit bounds the whole of Close.
	closeLimit = 2 * time.Second
)

// Client is a PLC reached over OPC UA. One goroutine calls Read and Write; any
// may call Close.
type Client struct {
	wait   time.Duration
	maxAge time.Duration // an answer to a read sent longer ago is not fresh
	timer  *time.Timer   // Read's

	box      *mailbox
	stop     context.CancelFunc
	done     chan struct{} // closed when the I/O goroutine has ended
	closeErr error         // valid once done is closed
}

var _ plant.Plant = (*Client)(nil)

// NewClient checks cfg, loads its secrets and certificates, and starts to
// connect. An error means bad input: NewClient does not wait for the PLC.
func NewClient(cfg Config, opt Options) (*Client, error) {
	if err := cfg.Check(opt.Handshake, opt.Signals); err != nil {
		return nil, err
	}
	d, err := newDialer(cfg)
	if err != nil {
		return nil, err
	}
	opt.Signals = slices.Clone(opt.Signals)
	alive, stop := context.WithCancel(context.Background())
	c := &Client{
		wait:   opt.Wait,
		maxAge: d.cfg.Timeout + keepAlive,
		timer:  time.NewTimer(0),
		box:    newMailbox(len(opt.Signals), "connecting to "+cfg.Endpoint),
		stop:   stop,
		done:   make(chan struct{}),
	}
	w := newWorker(d, opt, c.box)
	go func() {
		defer close(c.done)
		c.closeErr = w.run(alive)
	}()
	return c, nil
}

// Read asks the PLC for its values and waits for them at most [Options.Wait],
// and not at all while there is no connection. It fills r with the newest
// answer, which is Fresh if it is recent and has not been delivered before.
func (c *Client) Read(r *plant.Reading) {
	if ticket, up := c.box.ask(); up && c.wait > 0 {
		c.timer.Reset(c.wait)
		for expired := false; !expired && !c.box.settled(ticket); {
			select {
			case <-c.box.answered:
			case <-c.timer.C:
				expired = true
			}
		}
		c.timer.Stop()
	}
	c.box.deliver(r, c.maxAge)
}

// Write hands cmd to the I/O goroutine, in place of any command that has not
// been sent yet. It drops a command that was computed before Read delivered
// anything from the present connection, and every command from a WriteFault
// until the next [plant.RequestNone].
func (c *Client) Write(cmd *plant.Command) { c.box.post(cmd) }

// Close withdraws a standing request, reconnecting once if it must, and ends
// the session. It returns within about 2 s. An error means that the PLC did not
// confirm the withdrawal, so that its watchdog has to take control back.
func (c *Client) Close() error {
	c.stop()
	<-c.done
	return c.closeErr
}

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
