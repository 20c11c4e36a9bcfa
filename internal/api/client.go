package api

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"
)

// Client talks to a running daemon.
type Client struct {
	URL, Token string
}

// Error is a daemon's answer to a request that it turned down.
type Error struct {
	Code int
	Text string
}

func (e *Error) Error() string { return e.Text }

// Status returns the daemon's state.
func (c *Client) Status(ctx context.Context) (*Status, error) {
	return call[Status](ctx, c, http.MethodGet, "status", nil)
}

// Set makes one change.
func (c *Client) Set(ctx context.Context, key, value string) (*Change, error) {
	body, err := json.Marshal(ChangeRequest{key, Text(value)})
	if err != nil {
		return nil, err
	}
	return call[Change](ctx, c, http.MethodPost, "settings", body)
}

const (
	callWithin = 15 * time.Second
	maxAnswer  = 64 << 20
)

func call[T any](ctx context.Context, c *Client, method, path string, body []byte) (*T, error) {
	ctx, cancel := context.WithTimeout(ctx, callWithin)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, c.URL+"/api/v1/"+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("no daemon answers at %s: %w", c.URL, err)
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	if response.StatusCode >= http.StatusMultipleChoices {
		p := problem{Error: response.Status}
		decoder.Decode(&p) // the status stands if the body is not ours
		return nil, &Error{response.StatusCode, p.Error}
	}
	answer := new(T)
	if err := decoder.Decode(answer); err != nil {
		return nil, fmt.Errorf("what answers at %s is not plantctl: %w", c.URL, err)
	}
	return answer, nil
}
