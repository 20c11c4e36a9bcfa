package opcua

import (
	"context"
	"fmt"
	"slices"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"plantctl/plant"
)

// variable is what a server says about a node.
type variable struct {
	target
	status   ua.StatusCode // of reading its DataType; not good unless it is a variable
	typeID   *ua.NodeID    // its DataType, or nil
	dataType *dataType     // how its values are encoded; nil unless as a Boolean or a number
	array    bool          // the node holds an array, of which target may be an element
	access   ua.AccessLevelType
	current  *ua.DataValue
}

// inspect reads the attributes and the value of each target.
func (s *session) inspect(ctx context.Context, targets []target) ([]variable, error) {
	const perTarget = 5
	items := make([]*ua.ReadValueID, 0, perTarget*len(targets))
	for _, t := range targets {
		items = append(items, t.attribute(ua.AttributeIDDataType), t.attribute(ua.AttributeIDValueRank),
			t.attribute(ua.AttributeIDAccessLevel), t.attribute(ua.AttributeIDUserAccessLevel), t.value())
	}
	results, err := s.read(ctx, items)
	if err != nil {
		return nil, err
	}
	all := make([]variable, 0, len(targets))
	for r := range slices.Chunk(results, perTarget) {
		v := variable{target: targets[len(all)], status: r[0].Status, current: r[4]}
		if good(v.current.Status) && content(v.current) != nil {
			v.status = ua.StatusOK // it has a value, even if it hides its type
		}
		v.typeID, _ = content(r[0]).(*ua.NodeID)
		rank, stated := number(r[1], false)
		v.array = stated && rank >= 0 || v.current.Value != nil && v.current.Value.Has(ua.VariantArrayValues)
		v.access = ua.AccessLevelTypeCurrentRead | ua.AccessLevelTypeCurrentWrite
		for _, level := range r[2:4] {
			if bits, ok := number(level, false); ok {
				v.access &= ua.AccessLevelType(bits)
			}
		}
		if v.dataType, err = s.encodingOf(ctx, &v); err != nil {
			return nil, err
		}
		all = append(all, v)
	}
	return all, nil
}

// builtIn returns the encoding of a standard DataType that fixes it, or nil.
func builtIn(typeID *ua.NodeID) *dataType {
	switch {
	case typeID == nil || typeID.Namespace() != 0:
		return nil
	case typeID.IntID() == id.Enumeration:
		return dataTypes[ua.TypeIDInt32]
	case typeID.IntID() > id.Double:
		return nil
	}
	return dataTypes[ua.TypeID(typeID.IntID())]
}

// encodingOf returns the built-in type that carries the values of v. For a
// subtype or an abstract type the present value shows it; failing that, the
// supertypes do.
func (s *session) encodingOf(ctx context.Context, v *variable) (*dataType, error) {
	if t := builtIn(v.typeID); t != nil {
		return t, nil
	}
	if content(v.current) != nil {
		return dataTypes[v.current.Value.Type()], nil
	}
	const maxAncestors = 8
	for typeID, n := v.typeID, 0; typeID != nil && n < maxAncestors; n++ {
		parents, _, err := s.references(ctx, typeID, id.HasSubtype, ua.BrowseDirectionInverse, 1)
		if s.broken {
			return nil, err
		}
		if len(parents) == 0 {
			break
		}
		typeID = s.localID(parents[0].NodeID)
		if t := builtIn(typeID); t != nil {
			return t, nil
		}
	}
	return nil, nil
}

// references returns up to limit references of a node, through as many
// continuation points as that takes, and reports whether there are more.
func (s *session) references(ctx context.Context, node *ua.NodeID, kind uint32, way ua.BrowseDirection, limit int) (refs []*ua.ReferenceDescription, more bool, err error) {
	const perAnswer = 250
	first, err := request[*ua.BrowseResponse](ctx, s, &ua.BrowseRequest{
		View: &ua.ViewDescription{ViewID: standard(0)}, RequestedMaxReferencesPerNode: perAnswer,
		NodesToBrowse: []*ua.BrowseDescription{{
			NodeID: node, BrowseDirection: way, ReferenceTypeID: standard(kind), IncludeSubtypes: true,
			ResultMask: uint32(ua.BrowseResultMaskAll),
		}},
	})
	if err != nil {
		return nil, false, fmt.Errorf("browsing: %w", err)
	}
	// Counting the answers ends the loop even if they bring nothing new.
	for results, answers := first.Results, 1; ; answers++ {
		if len(results) != 1 {
			return nil, false, fmt.Errorf("browsing: %w", errResultCount)
		}
		r := results[0]
		if quality(r.StatusCode) == plant.Bad {
			return nil, false, status(r.StatusCode)
		}
		refs = append(refs, r.References...)
		if len(r.ContinuationPoint) == 0 {
			return refs[:min(len(refs), limit)], len(refs) > limit, nil
		}
		enough := len(refs) >= limit || answers > limit
		next, err := request[*ua.BrowseNextResponse](ctx, s, &ua.BrowseNextRequest{
			ContinuationPoints: [][]byte{r.ContinuationPoint}, ReleaseContinuationPoints: enough,
		})
		if err != nil {
			return nil, false, fmt.Errorf("browsing: %w", err)
		}
		if enough {
			return refs[:min(len(refs), limit)], true, nil
		}
		results = next.Results
	}
}

// localID returns the node that e refers to, or nil if it is on another server.
func (s *session) localID(e *ua.ExpandedNodeID) *ua.NodeID {
	if e.ServerIndex != 0 {
		return nil
	}
	a, err := parseAddress(e.NodeID.String())
	if err != nil {
		return nil
	}
	a.uri = e.NamespaceURI
	targets, err := a.targets(s.namespaces)
	if err != nil {
		return nil
	}
	return targets[0].node
}
