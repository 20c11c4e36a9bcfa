package opcua

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gopcua/opcua/ua"
)

// address is a parsed node id. Different spellings of one id compare equal.
type address struct {
	uri       string // of the namespace; if empty, namespace is its index
	namespace uint16
	kind      byte   // 'i', 's', 'g' or 'b'
	value     string // the identifier without its suffix; raw bytes for kind 'b'
	index     string // the digits of a suffix such as [3], or empty
}

var (
	addressForm = regexp.MustCompile(`(?s)^(?:ns=(\d+);|nsu=([^;]+);)?([isgb])=(.+?)(?:\[(0|[1-9]\d{0,8})\])?$`)
	guidForm    = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

	// A semicolon in a namespace URI is escaped (OPC 10000-6, 5.3.1.11).
	escapeURI   = strings.NewReplacer(";", "%3B")
	unescapeURI = strings.NewReplacer("%3B", ";")
)

func parseAddress(id string) (address, error) {
	m := addressForm.FindStringSubmatch(id)
	if m == nil {
		return address{}, fmt.Errorf(`%q is not a node id; write one such as "nsu=urn:example:plc;s=Flow" or "ns=3;i=1001", as `+
			"`plantctl browse` lists them", id)
	}
	a := address{uri: unescapeURI.Replace(m[2]), kind: m[3][0], value: m[4], index: m[5]}
	if m[1] != "" {
		n, err := strconv.ParseUint(m[1], 10, 16)
		if err != nil {
			return address{}, fmt.Errorf("%q has the namespace index %s; use one up to 65535", id, m[1])
		}
		a.namespace = uint16(n)
	}
	switch a.kind {
	case 'i':
		n, err := strconv.ParseUint(a.value, 10, 32)
		if err != nil {
			return address{}, fmt.Errorf("%q needs a number up to 4294967295 after i=; use s= for a name", id)
		}
		a.value = strconv.FormatUint(n, 10)
	case 'g':
		if !guidForm.MatchString(a.value) {
			return address{}, fmt.Errorf("%q needs a GUID after g=, such as 72962B91-FA75-4AE6-8D28-B404DC7DAF63", id)
		}
		a.value = strings.ToUpper(a.value)
	case 'b':
		raw, err := base64.StdEncoding.DecodeString(a.value)
		if err != nil {
			return address{}, fmt.Errorf("%q needs base64 after b=; use s= for a name", id)
		}
		a.value = string(raw)
	}
	return a, nil
}

// target is a node of one session, or one element of it.
type target struct {
	node  *ua.NodeID
	index string // an IndexRange; empty for the whole value
}

// targets returns what a can mean on a server with these namespaces, the
// likeliest first. Some PLCs give array elements string ids that end in [3], so
// such an id is an element of an array only if no node has the whole of it.
func (a address) targets(namespaces []string) ([]target, error) {
	ns := a.namespace
	if a.uri != "" {
		i := slices.Index(namespaces, a.uri)
		if i < 0 {
			return nil, fmt.Errorf("the server has no namespace %s; it has %s", a.uri, printable(strings.Join(namespaces, ", ")))
		}
		ns = uint16(i)
	}
	switch a.kind {
	case 'i':
		n, _ := strconv.ParseUint(a.value, 10, 32) // checked by parseAddress
		return []target{{ua.NewNumericNodeID(ns, uint32(n)), a.index}}, nil
	case 'g':
		return []target{{ua.NewGUIDNodeID(ns, a.value), a.index}}, nil
	case 'b':
		return []target{{ua.NewByteStringNodeID(ns, []byte(a.value)), a.index}}, nil
	}
	plain := target{ua.NewStringNodeID(ns, a.value), a.index}
	if a.index == "" {
		return []target{plain}, nil
	}
	return []target{{node: ua.NewStringNodeID(ns, a.value+"["+a.index+"]")}, plain}, nil
}

// formatID writes n with its namespace's URI, which outlives the index.
func formatID(n *ua.NodeID, namespaces []string) string {
	text, ns := n.String(), int(n.Namespace())
	if ns == 0 || ns >= len(namespaces) || namespaces[ns] == "" {
		return text
	}
	_, identifier, _ := strings.Cut(text, ";")
	return "nsu=" + escapeURI.Replace(namespaces[ns]) + ";" + identifier
}

// standard returns the node with the given number in the standard's own namespace.
func standard(number uint32) *ua.NodeID { return ua.NewNumericNodeID(0, number) }
