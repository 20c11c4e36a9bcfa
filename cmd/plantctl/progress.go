package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows on standard error what long work is doing: as a spinner on a
// terminal, and as a line now and then elsewhere. Short work shows nothing.
type progress struct {
	mu   sync.Mutex
	out  io.Writer
	next time.Time
	bar  *progressbar.ProgressBar
}

const (
	progressAfter = time.Second
	progressLines = 2 * time.Second
)

func newProgress(stderr io.Writer) *progress {
	return &progress{out: stderr, next: time.Now().Add(progressAfter)}
}

func (p *progress) show(stage string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case time.Now().Before(p.next):
	case !isTerminal(p.out):
		fmt.Fprintln(p.out, "working:", stage)
		p.next = time.Now().Add(progressLines)
	default:
		if p.bar == nil {
			p.bar = progressbar.NewOptions(-1, progressbar.OptionSetWriter(p.out), progressbar.OptionClearOnFinish(),
				progressbar.OptionSpinnerType(14), progressbar.OptionThrottle(100*time.Millisecond))
		}
		p.bar.Describe(stage)
	}
}

func (p *progress) done() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		p.bar.Finish()
		p.bar = nil
	}
}
