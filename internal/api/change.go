package api

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"plantctl/internal/daemon"
)

// maxBody is the largest request body accepted, in bytes.
const maxBody = 16 << 10

// ChangeRequest is the body of POST settings.
type ChangeRequest struct {
	Key   string `json:"key"`
	Value Text   `json:"value"`
}

// Text is a value that may be sent as a JSON string or a JSON number.
type Text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(data []byte) error {
	var number json.Number
	if data[0] != '"' && json.Unmarshal(data, &number) == nil {
		*t = Text(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(t))
}

// Change is the answer to a change that was made.
type Change struct {
	Key     string `json:"key"`
	From    string `json:"from"`
	To      string `json:"to"`
	Saved   bool   `json:"saved"`
	Warning string `json:"warning,omitempty"`
}

func (h *handler) setMode(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Mode string `json:"mode"`
	}
	if h.authorised(w, r) && decode(w, r, &body) {
		h.change(w, r, "mode", body.Mode)
	}
}

func (h *handler) set(w http.ResponseWriter, r *http.Request) {
	var body ChangeRequest
	if h.authorised(w, r) && decode(w, r, &body) {
		h.change(w, r, body.Key, string(body.Value))
	}
}

func (h *handler) authorised(w http.ResponseWriter, r *http.Request) bool {
	token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if subtle.ConstantTimeCompare([]byte(token), []byte(h.token)) != 1 {
		w.Header().Set("WWW-Authenticate", "Bearer")
		fail(w, http.StatusUnauthorized, errors.New("a change needs the token in the daemon's state directory"))
		return false
	}
	return true
}

// decode reads a JSON body strictly, or answers why it cannot.
func decode[T any](w http.ResponseWriter, r *http.Request, body *T) bool {
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBody))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		fail(w, http.StatusRequestEntityTooLarge, fmt.Errorf("the body is larger than %d bytes", maxBody))
	} else if err != nil {
		fail(w, http.StatusBadRequest, fmt.Errorf("the body is not the JSON expected: %w", err))
	}
	return err == nil
}

func (h *handler) change(w http.ResponseWriter, r *http.Request, key, value string) {
	ctx, cancel := context.WithTimeout(r.Context(), answerWithin)
	defer cancel()
	made, err := h.daemon.Set(ctx, "token", key, value)
	answer := Change{Key: made.Key, From: made.From, To: made.To, Saved: made.Unsaved == nil}
	switch _, refused := errors.AsType[daemon.Refusal](err); {
	case refused:
		fail(w, http.StatusUnprocessableEntity, err)
	case err != nil:
		fail(w, http.StatusServiceUnavailable, fmt.Errorf("the change was not made: %w", err))
	case !answer.Saved:
		answer.Warning = "the change is in force, but is not on disk yet and may not survive a restart: " + made.Unsaved.Error()
		reply(w, http.StatusAccepted, answer)
	default:
		reply(w, http.StatusOK, answer)
	}
}
