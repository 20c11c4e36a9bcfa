//go:build !linux

package pace

import "time"

// waker has nothing to do here: the runtime's own timers are finer than on Linux.
type waker struct{}

func newWaker() *waker              { return nil }
func (*waker) wakeIn(time.Duration) {}
func (*waker) close()               {}
