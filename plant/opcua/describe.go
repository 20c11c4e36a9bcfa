package opcua

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// typeName names the type of v, with [] after it for a whole array.
func (v *variable) typeName() string {
	var name string
	switch {
	case v.dataType != nil:
		name = v.dataType.name
	case v.typeID == nil:
		return "unknown"
	case v.typeID.Namespace() == 0:
		name = id.Name(v.typeID.IntID())
	default:
		name = printable(v.typeID.String())
	}
	if v.array && v.index == "" {
		name += "[]"
	}
	return name
}

func (v *variable) readable() bool { return v.access&ua.AccessLevelTypeCurrentRead != 0 }
func (v *variable) writable() bool { return v.access&ua.AccessLevelTypeCurrentWrite != 0 }

func (v *variable) accessText() string {
	switch {
	case v.readable() && v.writable():
		return "read-write"
	case v.readable():
		return "read"
	case v.writable():
		return "write"
	}
	return "none"
}

// valueText shows the value as the PLC holds it, and its status unless that is plain Good.
func (v *variable) valueText() string {
	var text string
	if value := scalar(v.current, v.index != ""); value.IsValid() {
		text = showValue(value)
	}
	if c := code(v.current.Status); c != ua.StatusOK {
		text = strings.TrimSpace(fmt.Sprintf("%s (%v)", text, status(c)))
	}
	return text
}

func showValue(v reflect.Value) string {
	const maxElements, maxRunes = 8, 80
	if v.Kind() == reflect.Slice {
		var parts []string
		for i := range min(v.Len(), maxElements) {
			parts = append(parts, showValue(v.Index(i)))
		}
		if v.Len() > maxElements {
			parts = append(parts, "… "+strconv.Itoa(v.Len())+" in all")
		}
		return "[" + strings.Join(parts, " ") + "]"
	}
	var text string
	switch x := v.Interface().(type) {
	case time.Time:
		text = x.UTC().Format(time.RFC3339)
	case *ua.LocalizedText:
		text = x.Text
	case *ua.QualifiedName:
		text = x.Name
	case *ua.ExtensionObject:
		text = "a structure"
	default:
		text = fmt.Sprint(x)
	}
	if runes := []rune(text); len(runes) > maxRunes {
		text = string(runes[:maxRunes]) + "…"
	}
	return printable(text)
}

// printable keeps a server's text from moving a terminal's cursor.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
