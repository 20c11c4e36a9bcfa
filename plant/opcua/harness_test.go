package opcua

import (
	"strings"
	"sync"
	"testing"
	"time"

	"plantctl/plant"
)

const template = "nsu=urn:plantctl:separator;s={name}"

func node(name string) string { return strings.Replace(template, placeholder, name, 1) }

// flowSignals are two of the separator's sensors and two of its setpoints.
func flowSignals() []plant.Signal {
	return []plant.Signal{
		{Name: "FeedFlow"},
		{Name: "HeavyDensity"},
		{Name: "HeavyFlowSP", Command: plant.Setpoint, Limits: &plant.Range{1.7, 2.3}},
		{Name: "RecircFlowSP", Command: plant.Setpoint, Limits: &plant.Range{0, 1.5}},
	}
}

// patience is how long a test waits for something that should take a moment.
const patience = 20 * time.Second

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	wantText(t, err.Error(), parts...)
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}

// scanner plays the controller: each scan reads, and writes cmd with the counter just read.
type scanner struct {
	*Client
	t   testing.TB
	r   plant.Reading
	cmd plant.Command

	mu     sync.Mutex
	events []Event
}

// newScanner starts a client, by default of flowSignals, that requests nothing.
func newScanner(t testing.TB, cfg Config, opt Options) *scanner {
	t.Helper()
	s := &scanner{t: t, cmd: plant.Command{Values: []float64{0, 0, 1.9, 0.5}}}
	if opt.Signals == nil {
		opt.Signals = flowSignals()
	}
	if opt.Wait == 0 {
		opt.Wait = 200 * time.Millisecond
	}
	if cfg.Node == "" {
		cfg.Node = template
	}
	opt.Log = func(e Event) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.events = append(s.events, e)
	}
	s.r.Samples = make([]plant.Sample, len(opt.Signals))
	var err error
	if s.Client, err = NewClient(cfg, opt); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		s.Close()
		if t.Failed() {
			t.Logf("last reading %+v\nevents %v", s.r, s.events)
		}
	})
	return s
}

func (s *scanner) scan() {
	s.Read(&s.r)
	s.cmd.Echo = s.r.Counter
	s.cmd.Heartbeat = s.r.Counter/3%2 == 1
	s.Write(&s.cmd)
}

func (s *scanner) until(what string, done func() bool) {
	s.t.Helper()
	eventually(s.t, what, func() bool { s.scan(); return done() })
}

func (s *scanner) connect() {
	s.t.Helper()
	s.until("a fresh reading", func() bool { return s.r.Fresh })
}

// fail scans until the link's fault has the given text in it.
func (s *scanner) fail(text string) {
	s.t.Helper()
	s.until("a link fault with "+text, func() bool { return strings.Contains(s.r.LinkFault, text) })
}

// logged counts the events of a kind that have the given text in them.
func (s *scanner) logged(kind EventKind, text string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.events {
		if e.Kind == kind && strings.Contains(e.Message, text) {
			n++
		}
	}
	return n
}
