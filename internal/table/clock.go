package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// timeName matches the heads of time columns in a few languages, without their unit.
var timeName = regexp.MustCompile(`(?i)^(t|(elapsed|rel(ative)?|run|local|utc|unix|epoch|date)?[ _/-]?time[ _-]?(stamp)?|elapsed|epoch|date|datum|zeit(stempel)?|tid|temps|tiempo|tempo|tijd|secs?|seconds|minutes|hours)([ _/,]+(in )?(\pL{1,12}))?$`)

// secondsIn returns the length of a unit of time, or 0.
func secondsIn(unit string) float64 {
	switch strings.ToLower(unit) {
	case "s", "sec", "secs", "second", "seconds", "sek":
		return 1
	case "ms", "msec", "millis", "milliseconds":
		return 1e-3
	case "us", "µs", "μs":
		return 1e-6
	case "min", "mins", "minute", "minutes":
		return 60
	case "h", "hr", "hrs", "hour", "hours":
		return 3600
	case "d", "day", "days":
		return 86400
	}
	return 0
}

// timeColumn returns the column that holds time, or nil. sure is false for a
// first column that merely keeps rising, and may be a row number.
func (t *Table) timeColumn(inUse []*Column) (c *Column, sure bool) {
	for _, c := range t.Columns {
		if c.stamps != nil {
			return c, true
		}
	}
	for _, c := range t.Columns {
		name, _ := splitUnit(c.Name)
		if c.Values != nil && !slices.Contains(inUse, c) && timeName.MatchString(name) && (len(name) > 3 || monotonic(c.Values)) {
			return c, true
		}
	}
	if c := t.Columns[0]; !slices.Contains(inUse, c) && monotonic(c.Values) {
		return c, secondsIn(c.Unit) > 0
	}
	return nil, false
}

// monotonic reports whether nearly all of a column's steps go the same way.
func monotonic(values []float64) bool {
	up, down := 0, 0
	for i := 1; i < len(values); i++ {
		if values[i] > values[i-1] {
			up++
		} else if values[i] < values[i-1] {
			down++
		}
	}
	return 20*min(up, down) <= max(up, down) && 3*max(up, down) > len(values)
}

// seconds returns a time column in seconds from any origin, with NaN where a row has none.
func (t *Table) seconds(c *Column, mended *Mended) ([]float64, error) {
	if c.stamps != nil {
		return t.stampSeconds(c, mended)
	}
	if c.Values == nil {
		return nil, fmt.Errorf("%s holds text, and not times", c.Name)
	}
	unit := secondsIn(c.Unit)
	if m := timeName.FindStringSubmatch(c.Name); unit == 0 && m != nil {
		unit = max(secondsIn(m[len(m)-1]), secondsIn(m[1]))
	}
	known := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
	if len(known) == 0 {
		return nil, fmt.Errorf("%s holds no times", c.Name)
	}
	origin, span := known[0], math.Abs(known[len(known)-1]-known[0])
	switch {
	case unit > 0:
	case origin > 1e17: // nanoseconds, microseconds or milliseconds since 1970
		unit = 1e-9
	case origin > 1e14:
		unit = 1e-6
	case origin > 1e11:
		unit = 1e-3
	case origin > 25569 && origin < 80000 && span/float64(len(known)) < 0.0009: // a spreadsheet's days, with steps of about a minute or less
		unit = 86400
	default:
		unit = 1
	}
	times := make([]float64, len(c.Values))
	for i, v := range c.Values {
		times[i] = (v - origin) * unit
	}
	return times, nil
}

// stampSeconds reads a column of stamps, joined with its neighbour if one holds
// the date and the other the time of day.
func (t *Table) stampSeconds(c *Column, mended *Mended) ([]float64, error) {
	stamps := slices.Clone(c.stamps)
	i := slices.Index(t.Columns, c)
	for _, other := range t.Columns[max(i-1, 0):min(i+2, len(t.Columns))] {
		for row, o := range other.stamps {
			s := &stamps[row]
			if s.date && !s.timed && o.timed && !o.date {
				s.clock, s.timed, s.zoned = o.clock, true, o.zoned
			} else if s.timed && !s.date && o.date && !o.timed {
				s.year, s.a, s.b, s.sure, s.date = o.year, o.a, o.b, o.sure, true
			}
		}
	}
	dayFirst, badDMY := elapsed(stamps, true)
	monthFirst, badMDY := elapsed(stamps, false)
	times := dayFirst
	switch order := t.opt.DateOrder; {
	case order == "dmy" && badDMY >= 0, order == "mdy" && badMDY >= 0, badDMY >= 0 && badMDY >= 0:
		return nil, fmt.Errorf("line %d: there is no such date in the order of day and month that the rest of %s has; correct it", t.lines[max(badDMY, badMDY)], c.Name)
	case order == "dmy", order == "" && badMDY >= 0:
	case order == "mdy", badDMY >= 0:
		times = monthFirst
	default:
		// Both are dates. If they differ, the wrong one turns a midnight into a month.
		a, b, row := longestStep(dayFirst), longestStep(monthFirst), firstDifference(dayFirst, monthFirst)
		if row >= 0 && min(a, b) > 43200 {
			return nil, fmt.Errorf("line %d: the date could have the day or the month first; say which with --date-order dmy or --date-order mdy", t.lines[row])
		}
		if b < a {
			times = monthFirst
		}
	}
	undoClockChanges(times, stamps, mended)
	return times, nil
}

// elapsed returns the seconds from the first date, and the first row that is no
// date in that order, or -1.
func elapsed(stamps []stamp, dayFirst bool) (times []float64, bad int) {
	times = make([]float64, len(stamps))
	origin, day, dated := math.NaN(), 0.0, slices.ContainsFunc(stamps, func(s stamp) bool { return s.date })
	var previous stamp
	for i, s := range stamps {
		if times[i] = math.NaN(); !s.valid() || s.date != dated {
			continue
		}
		if s.year != previous.year || s.a != previous.a || s.b != previous.b {
			var ok bool
			if day, ok = s.day(dayFirst); !ok {
				return nil, i
			}
		}
		if math.IsNaN(origin) {
			origin = day
		}
		times[i], previous = day-origin+s.clock, s
	}
	return times, -1
}

func longestStep(times []float64) (longest float64) {
	previous := math.NaN()
	for _, t := range times {
		if step := math.Abs(t - previous); step > longest {
			longest = step
		}
		if !math.IsNaN(t) {
			previous = t
		}
	}
	return longest
}

func firstDifference(a, b []float64) int {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 0 {
			return i
		}
	}
	return -1
}

// undoClockChanges takes out midnight from times of day, and from local times
// the hour by which the clocks change in the small hours of a Sunday.
func undoClockChanges(times []float64, stamps []stamp, mended *Mended) {
	step, shift, previous := math.Abs(medianStep(times)), 0.0, math.NaN()
	for i, t := range times {
		if math.IsNaN(t) {
			continue
		}
		jump, s := t-previous, stamps[i]
		hour := math.Abs(math.Abs(jump)-3600) < min(2*step+1, 1200) && math.Abs(jump) > 3*step
		switch {
		case !s.date && math.Abs(jump) > 43200:
			shift -= math.Copysign(86400, jump)
		case !s.date && hour && s.clock < 3600 && previous < 3600: // minutes and seconds, at the full hour
			shift -= math.Copysign(3600, jump)
		case s.date && hour && !s.zoned && s.clock <= 4*3600 && s.onSunday():
			shift -= math.Copysign(3600, jump)
			mended.ClockChanges++
		}
		times[i], previous = t+shift, t
	}
}

func (s stamp) onSunday() bool {
	for _, dayFirst := range []bool{true, false} {
		if day, ok := s.day(dayFirst); ok && int64(day/86400)%7 == 3 { // 1970 began on a Thursday
			return true
		}
	}
	return false
}

// medianStep returns the median of the steps that are not zero, or 0.
func medianStep(times []float64) float64 {
	var steps []float64
	for i := 1; i < len(times); i++ {
		if step := times[i] - times[i-1]; math.Abs(step) > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}
