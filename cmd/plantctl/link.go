package main

import (
	"context"
	"sync"
	"time"

	"plantctl/plant/opcua"
)

// linkWatch lets a command wait for an OPC UA client's first connection.
type linkWatch struct {
	next      func(opcua.Event)
	connected chan struct{}
	once      sync.Once
}

func newLinkWatch(next func(opcua.Event)) *linkWatch {
	return &linkWatch{next: next, connected: make(chan struct{})}
}

func (w *linkWatch) note(e opcua.Event) {
	w.next(e)
	if e.Kind == opcua.Connected {
		w.once.Do(func() { close(w.connected) })
	}
}

// everUp reports whether the client has connected at any time.
func (w *linkWatch) everUp() bool {
	select {
	case <-w.connected:
		return true
	default:
		return false
	}
}

// await reports whether the client connected within the time.
func (w *linkWatch) await(ctx context.Context, patience time.Duration) bool {
	select {
	case <-w.connected:
		return true
	case <-ctx.Done():
	case <-time.After(patience):
	}
	return false
}
