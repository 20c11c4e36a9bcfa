package opcua

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"

	"github.com/gopcua/opcua/ua"

	"plantctl/plant"
)

// status is a status code as an error, named as PLC manuals name it.
type status ua.StatusCode

// code strips the flags from c, which leaves its severity and its meaning.
func code(c ua.StatusCode) ua.StatusCode { return c & 0xFFFF0000 }

// good reports whether the severity of c is Good.
func good(c ua.StatusCode) bool { return c>>30 == 0 }

func (s status) Error() string {
	if d, ok := ua.StatusCodes[code(ua.StatusCode(s))]; ok {
		return strings.TrimPrefix(d.Name, "Status")
	}
	return fmt.Sprintf("status 0x%08X", uint32(s))
}

// statusOf returns the status code that the server gave for err, or StatusOK
// if err did not come from the server.
func statusOf(err error) ua.StatusCode {
	s, _ := errors.AsType[status](err)
	return code(ua.StatusCode(s))
}

func quality(c ua.StatusCode) plant.Quality {
	switch {
	case code(c) == ua.StatusGoodLocalOverride:
		return plant.Overridden
	case good(c):
		return plant.Good
	case c>>30 == 1:
		return plant.Uncertain
	}
	return plant.Bad
}

// unknownNode reports whether c says that there is no such node.
func unknownNode(c ua.StatusCode) bool {
	return code(c) == ua.StatusBadNodeIDUnknown || code(c) == ua.StatusBadNodeIDInvalid
}

// leftUnchanged reports whether a write that failed with c is sure to have had
// no effect. A gateway's BadTimeout, for one, is not.
func leftUnchanged(c ua.StatusCode) bool {
	switch code(c) {
	case ua.StatusBadNotWritable, ua.StatusBadUserAccessDenied, ua.StatusBadSecurityModeInsufficient,
		ua.StatusBadWriteNotSupported, ua.StatusBadTypeMismatch, ua.StatusBadOutOfRange:
		return true
	}
	return unknownNode(c)
}

// endsSession reports whether a service that failed with c calls for a new connection.
func endsSession(c ua.StatusCode) bool {
	switch c {
	case ua.StatusBadSessionIDInvalid, ua.StatusBadSessionClosed, ua.StatusBadSessionNotActivated,
		ua.StatusBadSecureChannelIDInvalid, ua.StatusBadSecureChannelClosed, ua.StatusBadSecureChannelTokenUnknown,
		ua.StatusBadTimeout, ua.StatusBadShutdown, ua.StatusBadServerHalted, ua.StatusBadServerNotConnected:
		return true
	}
	return false
}

var (
	errHungUp   = errors.New("the server closed the connection")
	errNoAnswer = errors.New("no answer in time")
)

// plainNetError drops the local port from err, so that one cause always reads the same.
func plainNetError(err error) error {
	op, isOp := errors.AsType[*net.OpError](err)
	dns, isDNS := errors.AsType[*net.DNSError](err)
	switch {
	case isDNS:
		return fmt.Errorf("the host name %s does not resolve", dns.Name)
	case errors.Is(err, os.ErrDeadlineExceeded) || isOp && op.Timeout():
		return errNoAnswer
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || isOp && op.Op != "dial":
		return errHungUp
	case isOp:
		return op.Err
	}
	return err
}
