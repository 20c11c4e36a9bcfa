// Package span checks that a rig's parameters lie where its equations hold.
package span

import "fmt"

// Check returns an error, starting with the key, unless a value is from lo to hi.
func Check(key string, value, lo, hi float64) error {
	if !(value >= lo && value <= hi) {
		return fmt.Errorf("%s: is %g; the rig's equations hold from %g to %g", key, value, lo, hi)
	}
	return nil
}
