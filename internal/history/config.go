package history

import (
	"cmp"
	"fmt"
	"time"
)

// Config says how much history is kept. A zero field takes its default.
type Config struct {
	KeepFor      time.Duration `toml:"keep_for"`      // 30 days by default
	MaxMegabytes int           `toml:"max_megabytes"` // of 1,000,000 bytes; 2000 by default
}

const (
	day              = 24 * time.Hour
	defaultKeepFor   = 30 * day
	defaultMegabytes = 2000
	mostMegabytes    = 4_000_000 // within SQLite's limit on pages
)

// Check returns an error, starting with the key at fault, if c cannot be used.
func (c Config) Check() error {
	switch {
	case c.KeepFor != 0 && c.KeepFor < time.Second:
		return fmt.Errorf(`keep_for: %v is less than a second; write a time with its unit, such as "720h" for 30 days`, c.KeepFor)
	case c.MaxMegabytes < 0 || c.MaxMegabytes > mostMegabytes:
		return fmt.Errorf("max_megabytes: %d is not a usable size; write a number from 1 to %d, such as %d", c.MaxMegabytes, mostMegabytes, defaultMegabytes)
	}
	return nil
}

const leastLogPages, mostLogPages = 48, 1024

// limits is a Config in the writer's terms.
type limits struct {
	keepFor   time.Duration
	filePages int64 // in the database file
	logPages  int64 // in the write-ahead log
}

func (c Config) limits() limits {
	pages := int64(cmp.Or(c.MaxMegabytes, defaultMegabytes)) * 1e6 / pageSize
	log := min(max(pages/8, leastLogPages), mostLogPages)
	if pages-log > spareAbove {
		pages -= sparePages
	}
	return limits{keepFor: cmp.Or(c.KeepFor, defaultKeepFor), filePages: pages - log, logPages: log}
}

// stepPages is how much one transaction adds or removes: little enough that
// the log stays within its share.
func (l limits) stepPages() int64 { return l.logPages / 4 }
