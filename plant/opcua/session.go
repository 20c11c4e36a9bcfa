package opcua

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// maxBatch is the number of operations in a request to a server that states no limit.
const maxBatch = 1000

// session is the dialer's held session, active on one channel.
type session struct {
	*channel
	dialer  *dialer
	timeout time.Duration // of each request

	namespaces        []string
	maxRead, maxWrite int // operations in one request; at least 1
}

// request sends req in s and returns its answer.
func request[R ua.Response](ctx context.Context, s *session, req ua.Request) (R, error) {
	return answerAs[R](s.call(ctx, s.timeout, req, s.dialer.held.auth))
}

// learn reads the server's namespaces and limits, which a restart may have changed.
func (s *session) learn(ctx context.Context) error {
	s.maxRead, s.maxWrite = maxBatch, maxBatch
	values, err := s.read(ctx, []*ua.ReadValueID{
		target{node: standard(id.Server_NamespaceArray)}.value(),
		target{node: standard(id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)}.value(),
		target{node: standard(id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)}.value(),
	})
	if err != nil {
		return err
	}
	s.namespaces, _ = content(values[0]).([]string)
	for i, limit := range []*int{&s.maxRead, &s.maxWrite} {
		if n, ok := number(values[i+1], false); ok && n >= 1 && n < float64(*limit) {
			*limit = int(n)
		}
	}
	return nil
}

func (t target) value() *ua.ReadValueID {
	item := t.attribute(ua.AttributeIDValue)
	item.IndexRange = t.index
	return item
}

func (t target) attribute(a ua.AttributeID) *ua.ReadValueID {
	return &ua.ReadValueID{NodeID: t.node, AttributeID: a, DataEncoding: &ua.QualifiedName{}}
}

// tooMany reports whether a request of n operations failed, unperformed, for its size.
func tooMany(err error, n int) bool {
	return n > 1 && statusOf(err) == ua.StatusBadTooManyOperations
}

var errResultCount = errors.New("the server gave the wrong number of results")

// read returns one result for each item. It splits the items to the server's
// limit, and finds a limit that the server does not state by halving.
func (s *session) read(ctx context.Context, items []*ua.ReadValueID) ([]*ua.DataValue, error) {
	results := make([]*ua.DataValue, 0, len(items))
	for len(items) > 0 {
		n := min(len(items), s.maxRead)
		res, err := request[*ua.ReadResponse](ctx, s, &ua.ReadRequest{TimestampsToReturn: ua.TimestampsToReturnNeither, NodesToRead: items[:n]})
		switch {
		case tooMany(err, n) && !s.broken:
			s.maxRead = (n + 1) / 2
		case err != nil:
			return nil, fmt.Errorf("reading: %w", err)
		case len(res.Results) != n:
			return nil, fmt.Errorf("reading: %w", errResultCount)
		default:
			results, items = append(results, res.Results...), items[n:]
		}
	}
	return results, nil
}

// write sends items in order, split as read does, and stops after a request in
// which one was refused. It returns a status for each item that was sent. After
// an error, the outcome of the others is unknown.
func (s *session) write(ctx context.Context, items []*ua.WriteValue) ([]ua.StatusCode, error) {
	var results []ua.StatusCode
	for len(items) > 0 && firstRefused(results) < 0 {
		n := min(len(items), s.maxWrite)
		res, err := request[*ua.WriteResponse](ctx, s, &ua.WriteRequest{NodesToWrite: items[:n]})
		switch c := statusOf(err); {
		case tooMany(err, n) && !s.broken:
			s.maxWrite = (n + 1) / 2
		case c != ua.StatusOK && !s.broken && !endsSession(c):
			for range n {
				results = append(results, c)
			}
		case err != nil:
			return results, fmt.Errorf("writing: %w", err)
		case len(res.Results) != n:
			return results, fmt.Errorf("writing: %w", errResultCount)
		default:
			results, items = append(results, res.Results...), items[n:]
		}
	}
	return results, nil
}

// firstRefused returns the index of the first result that is not good, or -1.
func firstRefused(results []ua.StatusCode) int {
	for i, c := range results {
		if !good(c) {
			return i
		}
	}
	return -1
}

// close ends the session and its channel.
func (s *session) close(ctx context.Context) {
	s.dialer.closeHeld(ctx, s.channel, s.timeout)
	s.channel.close()
}
