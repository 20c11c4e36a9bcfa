package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"plantctl/controller"
	"plantctl/internal/config"
	"plantctl/internal/history"
)

// ChangeKind is the kind of the history's events that record a setting.
const ChangeKind = "change"

// saveWithin is how long a change waits for the disk.
const saveWithin = 2 * time.Second

// Change is the outcome of a change that was made.
type Change struct {
	Key, From, To string
	// Unsaved is why the change, although in force, is not on disk yet.
	Unsaved error
}

// Refusal is the controller's reason for not making a change.
type Refusal struct{ error }

// Set checks a change, makes it between two scans, and returns when it is on disk.
func (d *Daemon) Set(ctx context.Context, who, key, value string) (Change, error) {
	var e history.Event
	var refusal error
	var settings []controller.Setting
	d.changing.Lock()
	defer d.changing.Unlock()
	err := d.between(ctx, func() {
		e, refusal = d.apply(who, key, value)
		settings = d.lastingSettings()
	})
	switch {
	case err != nil:
		return Change{}, err
	case refusal != nil:
		return Change{}, Refusal{refusal}
	}
	return Change{key, e.From, e.To, d.save(e, settings)}, nil
}

func (d *Daemon) save(e history.Event, settings []controller.Setting) error {
	ctx, cancel := context.WithTimeout(context.Background(), saveWithin)
	defer cancel()
	return d.opt.History.SaveChange(ctx, e, settings)
}

// apply makes a change on the scan's goroutine, and returns its record.
func (d *Daemon) apply(who, key, value string) (history.Event, error) {
	before, err := d.controller.Set(key, value)
	if err != nil {
		return history.Event{}, err
	}
	return d.noteChange(who, key, before.Value, value), nil
}

func (d *Daemon) noteChange(who, key, from, to string) history.Event {
	text := fmt.Sprintf("%s changed from %s to %s", key, from, to)
	switch {
	case key == "ack":
		text = "acknowledged " + to
	case from == to:
		text = key + " is " + to
	}
	d.opt.Log.Info().Str("by", who).Msg(text)
	return history.Event{Time: d.nextChange, Kind: ChangeKind, Who: who, Key: key, From: from, To: to, Text: text}
}

// lastingSettings returns the operator's settings that outlive the run. It is
// never nil, since to the history nil means no change.
func (d *Daemon) lastingSettings() []controller.Setting {
	return slices.DeleteFunc(d.controller.Settings(), func(s controller.Setting) bool { return s.Configured == "" || s.Value == s.Configured })
}

// restore brings back the operator's settings, and sets the starting mode.
func (d *Daemon) restore() error {
	d.opt.History.AddEvent(history.Event{Kind: "start", Text: d.file.Name + " started"})
	if dropped := d.controller.Restore(d.opt.History.Settings()); len(dropped) > 0 {
		// Otherwise they would come back if the configuration were changed back.
		d.save(d.noteDropped(dropped), d.lastingSettings()) // the history's own alarm tells of a failure
	}
	for _, s := range d.lastingSettings() {
		d.opt.History.AddEvent(d.noteChange("saved settings", s.Key, s.Configured, s.Value))
	}
	e, err := d.apply("command line", "mode", d.opt.Mode)
	if err != nil {
		return fmt.Errorf("--%w", err)
	}
	d.opt.History.AddEvent(e)
	return nil
}

func (d *Daemon) noteDropped(dropped []controller.Setting) history.Event {
	text := "the configuration has changed, and replaces the operator's"
	for i, s := range dropped {
		if i > 0 {
			text += ","
		}
		text += fmt.Sprintf(" %s = %s", s.Key, s.Value)
	}
	d.opt.Log.Warn().Msg(text)
	return history.Event{Time: d.nextChange, Kind: "settings", Text: text}
}

// Reload reads the configuration again and goes on with it, without a bump. If
// that cannot be done, the old one stays in force and an alarm says why.
func (d *Daemon) Reload(ctx context.Context, who string) error {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	s, err := d.Snapshot(ctx)
	if err != nil {
		return err
	}
	next, err := s.File.Reload()
	if err == nil {
		err = d.replace(ctx, who, next)
	}
	if err != nil {
		text := "the configuration was not reloaded, and the old one stays in force: " + err.Error()
		d.between(ctx, func() { // a daemon that is stopping needs no alarm
			d.controller.Report(controller.ReloadTrouble, "") // so that each attempt is announced
			d.controller.Report(controller.ReloadTrouble, text)
		})
	}
	return err
}

func (d *Daemon) replace(ctx context.Context, who string, next *config.File) error {
	c, err := controller.New(next.Config) // slow for a large MPC, so not between scans
	if err != nil {
		return next.Blame(err)
	}
	d.changing.Lock()
	defer d.changing.Unlock()
	e := history.Event{Kind: "reload", Who: who, Text: "the configuration was reloaded"}
	var settings []controller.Setting
	if err := d.between(ctx, func() {
		if dropped := c.Continue(d.controller); len(dropped) > 0 {
			d.opt.History.AddEvent(d.noteDropped(dropped))
		}
		c.Report(controller.ReloadTrouble, "")
		d.controller, d.file = c, next
		e.Time, settings = d.nextChange, d.lastingSettings()
	}); err != nil {
		return err
	}
	d.opt.Log.Info().Str("by", who).Msg(e.Text)
	d.opt.History.SetConfig(next.History)
	d.save(e, settings) // the history's own alarm tells of a failure
	return nil
}
