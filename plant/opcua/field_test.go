package opcua

import (
	"math"
	"testing"

	"github.com/gopcua/opcua/ua"
)

func TestSaturateStopsAtTheEndsOfEachType(t *testing.T) {
	for _, c := range []struct {
		id                ua.TypeID
		low, middle, high float64
	}{
		{ua.TypeIDBoolean, 0, 1, 1},
		{ua.TypeIDSByte, -128, 3, 127},
		{ua.TypeIDUint16, 0, 3, 65535},
		{ua.TypeIDInt32, math.MinInt32, 3, math.MaxInt32},
		{ua.TypeIDInt64, -0x1p63, 3, 0x1p63 - 1024},
		{ua.TypeIDUint64, 0, 3, 0x1p64 - 2048},
		{ua.TypeIDFloat, -math.MaxFloat32, 2.75, math.MaxFloat32},
		{ua.TypeIDDouble, -math.MaxFloat64, 2.75, math.MaxFloat64},
	} {
		d := dataTypes[c.id]
		for x, want := range map[float64]float64{math.Inf(-1): c.low, 2.75: c.middle, math.Inf(1): c.high} {
			sent, _ := number(&ua.DataValue{Value: d.variant(d.saturate(x), false)}, false)
			if sent != want {
				t.Errorf("%s: %g is sent as %g, want %g", d.name, x, sent, want)
			}
		}
	}
}
