// Package api serves a daemon's state as JSON over HTTP, takes changes to it,
// and has the client that the commands use.
package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"plantctl/internal/daemon"
)

// Server is a listening API.
type Server struct {
	listener net.Listener
	http     *http.Server
}

// Loopback reports whether a host name or address is this computer's own.
func Loopback(host string) bool {
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// Listen takes the address, which must be on loopback.
func Listen(addr string) (*Server, error) {
	host, _, err := net.SplitHostPort(addr)
	if err != nil || !Loopback(host) {
		return nil, fmt.Errorf("%q is not a loopback address with a port, such as 127.0.0.1:8484; the API has no encryption", addr)
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	return &Server{listener: listener, http: &http.Server{
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second,
		IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
	}}, nil
}

// URL returns where the server listens.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() }

// Start serves a daemon until Close. A change must bring the token.
func (s *Server) Start(d *daemon.Daemon, token string) {
	h := &handler{daemon: d, token: token}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", h.health)
	mux.HandleFunc("GET /api/v1/status", h.status)
	mux.HandleFunc("POST /api/v1/mode", h.setMode)
	mux.HandleFunc("POST /api/v1/settings", h.set)
	s.http.Handler = onlyLoopbackHost(mux)
	go s.http.Serve(s.listener) // it ends with Close
}

// Close stops the server, after giving requests under way a moment to finish.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
	s.listener.Close()
}

// onlyLoopbackHost keeps a web page from reaching the API through a name of its
// own that it has pointed at this computer.
func onlyLoopbackHost(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		if !Loopback(host) {
			fail(w, http.StatusForbidden, fmt.Errorf("the host %q is not this computer; use 127.0.0.1 or localhost", host))
			return
		}
		next.ServeHTTP(w, r)
	})
}

type handler struct {
	daemon *daemon.Daemon
	token  string
}

// answerWithin is how long the scan's goroutine may take to attend to a request.
const answerWithin = 3 * time.Second

func (h *handler) snapshot(w http.ResponseWriter, r *http.Request) (daemon.Snapshot, bool) {
	ctx, cancel := context.WithTimeout(r.Context(), answerWithin)
	defer cancel()
	s, err := h.daemon.Snapshot(ctx)
	if err != nil {
		fail(w, http.StatusServiceUnavailable, fmt.Errorf("the scan is not running: %w", err))
	}
	return s, err == nil
}

func (h *handler) health(w http.ResponseWriter, r *http.Request) {
	if _, ok := h.snapshot(w, r); ok {
		fmt.Fprintln(w, "ok")
	}
}

func (h *handler) status(w http.ResponseWriter, r *http.Request) {
	if s, ok := h.snapshot(w, r); ok {
		reply(w, http.StatusOK, NewStatus(s))
	}
}

// problem is the body of every answer that is not a success.
type problem struct {
	Error string `json:"error"`
}

func fail(w http.ResponseWriter, code int, err error) { reply(w, code, problem{err.Error()}) }

func reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(code)
	json.NewEncoder(w).Encode(body) // a client that has gone is no concern
}
