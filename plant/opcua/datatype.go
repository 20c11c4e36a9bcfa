package opcua

import (
	"fmt"
	"math"
	"reflect"

	"github.com/gopcua/opcua/ua"

	"plantctl/plant"
)

// dataType is one of the built-in types that can carry a signal.
type dataType struct {
	name   string
	goType reflect.Type // what gopcua encodes as this type
	bits   int          // of an integer or a Boolean; 0 for floating point
	signed bool
}

// dataTypes is indexed by the built-in type's number, which is also the
// identifier of its DataType node.
var dataTypes = map[ua.TypeID]*dataType{
	ua.TypeIDBoolean: {"Boolean", reflect.TypeFor[bool](), 1, false},
	ua.TypeIDSByte:   {"SByte", reflect.TypeFor[int8](), 8, true},
	ua.TypeIDByte:    {"Byte", reflect.TypeFor[uint8](), 8, false},
	ua.TypeIDInt16:   {"Int16", reflect.TypeFor[int16](), 16, true},
	ua.TypeIDUint16:  {"UInt16", reflect.TypeFor[uint16](), 16, false},
	ua.TypeIDInt32:   {"Int32", reflect.TypeFor[int32](), 32, true},
	ua.TypeIDUint32:  {"UInt32", reflect.TypeFor[uint32](), 32, false},
	ua.TypeIDInt64:   {"Int64", reflect.TypeFor[int64](), 64, true},
	ua.TypeIDUint64:  {"UInt64", reflect.TypeFor[uint64](), 64, false},
	ua.TypeIDFloat:   {"Float", reflect.TypeFor[float32](), 0, true},
	ua.TypeIDDouble:  {"Double", reflect.TypeFor[float64](), 0, true},
}

func (t *dataType) single() bool { return t.goType.Kind() == reflect.Float32 }

// nearest rounds x to the precision of t, and returns the gap between values there.
func (t *dataType) nearest(x float64) (rounded, gap float64) {
	switch {
	case t.bits > 0:
		return math.Round(x), max(1, math.Abs(x)*0x1p-52)
	case t.single():
		f := float32(math.Abs(x))
		return math.Copysign(float64(f), x), float64(f - math.Nextafter32(f, -1))
	}
	return x, math.Abs(x) * 0x1p-52
}

// holds reports whether x, which is rounded already, is in the range of t.
func (t *dataType) holds(x float64) bool {
	switch {
	case t.bits == 0:
		return finite(x)
	case t.signed:
		return x >= -math.Ldexp(1, t.bits-1) && x < math.Ldexp(1, t.bits-1)
	}
	return x >= 0 && x < math.Ldexp(1, t.bits)
}

// saturate returns the number of type t that is nearest to x, which is not NaN.
func (t *dataType) saturate(x float64) float64 {
	low, high := -math.MaxFloat64, math.MaxFloat64
	switch {
	case t.single():
		low, high = -math.MaxFloat32, math.MaxFloat32
	case t.bits > 0:
		low, high = 0, math.Ldexp(1, t.bits)
		if t.signed {
			low, high = -high/2, high/2
		}
		high = math.Floor(math.Nextafter(high, 0)) // high - 1 rounds back up at 64 bits
	}
	rounded, _ := t.nearest(min(max(x, low), high))
	return rounded
}

// toRaw returns the number of type t that commands value. It rounds inward
// where the nearest number would stand for a value outside the limits of s.
func (t *dataType) toRaw(s *plant.Signal, value float64) (float64, error) {
	if err := checkValue(s, value); err != nil {
		return 0, err
	}
	nearest, gap := t.nearest(s.ToRaw(value))
	inward := s.ToRaw(s.Limits[0]+s.Limits.Span()/2) - nearest
	// Near zero the gap is finer than the rounding of the scaling itself.
	step := math.Copysign(max(gap, math.Abs(inward)*0x1p-52), inward)
	raw := nearest
	for tries := 0; !math.IsInf(raw, 0) && !s.Limits.Contains(s.FromRaw(raw)); tries++ {
		if tries == 32 || math.Abs(raw-nearest) > math.Abs(inward) {
			return 0, fmt.Errorf("no %s lies within the limits [%g, %g]; scale the signal with raw and scaled", t.name, s.Limits[0], s.Limits[1])
		}
		raw, _ = t.nearest(nearest + math.Ldexp(step, tries))
	}
	if !t.holds(raw) {
		return 0, fmt.Errorf("%g is %g at the PLC, which does not fit its %s; correct the limits or the scaling", value, s.ToRaw(value), t.name)
	}
	return raw, nil
}

// checkValue returns an error unless value may be commanded.
func checkValue(s *plant.Signal, value float64) error {
	switch {
	case !finite(value):
		return fmt.Errorf("%g is not finite", value)
	case !s.Limits.Contains(value):
		return fmt.Errorf("%g is outside the limits [%g, %g]", value, s.Limits[0], s.Limits[1])
	}
	return nil
}

// variant encodes raw as t, or as an array of one t. A whole number that is too
// wide loses its high bits, as an echo of a narrow signed counter must.
func (t *dataType) variant(raw float64, element bool) *ua.Variant {
	v := reflect.New(t.goType).Elem()
	switch {
	case t.bits == 0:
		v.SetFloat(raw)
	case t.bits == 1:
		v.SetBool(raw != 0)
	case t.signed:
		v.SetInt(int64(raw))
	default:
		v.SetUint(uint64(raw))
	}
	switch {
	case element && v.Kind() == reflect.Uint8: // a []byte would be a ByteString
		return ua.MustVariant(ua.ByteArray{byte(v.Uint())})
	case element:
		v = reflect.Append(reflect.Zero(reflect.SliceOf(t.goType)), v)
	}
	return ua.MustVariant(v.Interface())
}

// scalar returns the single value in dv, which for an element of an array comes
// as an array of one. Otherwise it returns the zero Value.
func scalar(dv *ua.DataValue, element bool) reflect.Value {
	v := reflect.ValueOf(content(dv))
	if !element {
		return v
	}
	if v.Kind() != reflect.Slice || v.Len() != 1 {
		return reflect.Value{}
	}
	return v.Index(0)
}

// number returns the Boolean or the number in dv, whatever its status.
func number(dv *ua.DataValue, element bool) (float64, bool) {
	switch v := scalar(dv, element); {
	case !v.IsValid() || dv.Value.Type() == ua.TypeIDStatusCode:
		return 0, false
	case v.CanFloat():
		return v.Float(), true
	case v.CanInt():
		return float64(v.Int()), true
	case v.CanUint():
		return float64(v.Uint()), true
	case v.Kind() == reflect.Bool && v.Bool():
		return 1, true
	default:
		return 0, v.Kind() == reflect.Bool
	}
}

// content returns the Go value in dv, or nil.
func content(dv *ua.DataValue) any {
	if dv.Value == nil {
		return nil
	}
	return dv.Value.Value()
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
