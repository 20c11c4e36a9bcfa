package pace

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// waker makes a timer punctual. An idle Go runtime waits in epoll, whose timeout is
// in whole milliseconds, so its timers are up to one late. A timerfd that expires
// at the same moment ends that wait. Nobody reads it, and without it a tick is only later.
type waker struct {
	file *os.File // which has put it among those that the runtime waits for
	fd   int
}

func newWaker() *waker {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return &waker{}
	}
	return &waker{os.NewFile(uintptr(fd), "timerfd"), fd}
}

func (w *waker) wakeIn(wait time.Duration) {
	if w.file != nil && wait > 0 {
		unix.TimerfdSettime(w.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil)
	}
}

func (w *waker) close() {
	if w.file != nil {
		w.file.Close()
		w.file = nil
	}
}
