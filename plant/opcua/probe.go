package opcua

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"plantctl/plant"
)

// ErrConfig marks an error of [Probe], [Browse] or [FetchCertificate] that lies
// in their input or its files, not in the server or the way to it.
var ErrConfig = errors.New("bad OPC UA configuration")

type configError struct{ error }

func (e configError) Unwrap() []error { return []error{e.error, ErrConfig} }

// Report is what [Probe] found.
type Report struct {
	Endpoint string `json:"endpoint"`
	Security string `json:"security"` // policy and mode
	// RoundTrip is the median time to read one scan's nodes, in seconds.
	RoundTrip float64 `json:"round_trip_s"`
	// ClockSkew is the server's clock minus ours, in seconds.
	ClockSkew float64      `json:"clock_skew_s"`
	Nodes     []NodeReport `json:"nodes"`
	Warnings  []string     `json:"warnings"` // what is amiss but does not stop control
}

// NodeReport describes one configured node.
type NodeReport struct {
	Name    string `json:"name"` // such as FeedFlow, Cmd.FeedPump or Plc.Counter
	Key     string `json:"key"`  // the TOML key that sets its id
	ID      string `json:"id"`
	Exists  bool   `json:"exists"`
	Type    string `json:"type"`
	Access  string `json:"access"`  // read, write, read-write or none
	Value   string `json:"value"`   // unscaled, with its status unless that is Good
	Problem string `json:"problem"` // empty if the node can serve
}

// OK reports whether no node has a problem.
func (r *Report) OK() bool {
	return !slices.ContainsFunc(r.Nodes, func(n NodeReport) bool { return n.Problem != "" })
}

// Probe connects once and tries every node that a [Client] would use. It
// writes nothing. A node's trouble is in the report, not in the error.
func Probe(ctx context.Context, cfg Config, h plant.Handshake, signals []plant.Signal) (*Report, error) {
	if err := cfg.Check(h, signals); err != nil {
		return nil, configError{err}
	}
	report := &Report{Endpoint: cfg.Endpoint, Nodes: []NodeReport{}, Warnings: []string{}}
	err := visit(ctx, cfg, func(s *session) error {
		l := &link{session: s}
		if err := l.rebind(ctx, cfg.uses(h, signals)); err != nil {
			return err
		}
		for i := range l.points {
			report.Nodes = append(report.Nodes, l.points[i].report(signals))
		}
		return l.measure(ctx, report)
	})
	if err != nil {
		return nil, err
	}
	return report, nil
}

// visit runs job in a session of its own.
func visit(ctx context.Context, cfg Config, job func(*session) error) error {
	d, err := newDialer(cfg)
	if err != nil {
		return configError{err}
	}
	s, err := d.connect(ctx, d.cfg.ConnectTimeout)
	if err != nil {
		return fmt.Errorf("cannot connect to %s: %w", cfg.Endpoint, err)
	}
	err = job(s)
	s.timeout = d.cfg.Timeout
	s.close(context.WithoutCancel(ctx))
	return err
}

// measure times a few reads and fills in what r says of the connection.
func (l *link) measure(ctx context.Context, r *Report) error {
	var trips [9]time.Duration
	for i := range trips {
		start := time.Now()
		if _, err := l.read(ctx, l.items); err != nil {
			return err
		}
		trips[i] = time.Since(start)
	}
	slices.Sort(trips[:])
	median := trips[len(trips)/2]
	r.Security, r.RoundTrip, r.ClockSkew = describeSecurity(l.policy, l.mode), median.Seconds(), l.skew.Seconds()
	for _, n := range l.warnings() {
		r.Warnings = append(r.Warnings, n.text)
	}
	if median > l.cfg.Timeout/2 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("a read takes %v, and opcua.timeout is only %v", median.Round(time.Millisecond), l.cfg.Timeout))
	}
	return nil
}

func (p *point) report(signals []plant.Signal) NodeReport {
	r := NodeReport{Name: p.name, Key: p.key, ID: p.id, Exists: p.node != nil && !unknownNode(p.status), Problem: p.problem}
	if r.Exists && good(p.status) {
		r.Type, r.Access, r.Value = p.typeName(), p.accessText(), p.valueText()
	}
	if r.Problem == "" {
		r.Problem = p.hindrance(signals)
	}
	return r
}

// hindrance returns what would go wrong in using a node that is of the right kind, or "".
func (p *point) hindrance(signals []plant.Signal) string {
	if !p.role.written() {
		switch raw, ok := number(p.current, p.element()); {
		case !p.readable():
			return "this user may not read the node; grant that at the PLC, or change opcua.login"
		case !good(p.current.Status):
			return fmt.Sprintf("its value has the status %v; check its source at the PLC", status(p.current.Status))
		case !ok || math.IsNaN(raw) || math.IsInf(raw, 0):
			return "its value is not a finite number; check its source at the PLC"
		}
		return ""
	}
	if !p.writable() {
		return "this user may not write the node; grant that at the PLC, or change opcua.login"
	}
	if p.role == roleCommand {
		s := &signals[p.signal]
		for _, limit := range s.Limits {
			if _, err := p.dataType.toRaw(s, limit); err != nil {
				return err.Error()
			}
		}
	}
	return ""
}
