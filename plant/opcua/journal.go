package opcua

// notice is a warning, with a key that stays the same while its cause lasts.
type notice struct{ key, text string }

// journal passes events on, but each cause only once.
type journal struct {
	log    func(Event) // may be nil
	warned map[string]bool
	faults map[string]bool // reported since the link was last up
}

func newJournal(log func(Event)) *journal {
	return &journal{log: log, warned: map[string]bool{}, faults: map[string]bool{}}
}

func (j *journal) emit(kind EventKind, message string) {
	if j.log != nil {
		j.log(Event{kind, message})
	}
}

func (j *journal) connected(message string) {
	clear(j.faults)
	j.emit(Connected, message)
}

func (j *journal) disconnected(message string) {
	const maxCauses = 32 // in one outage
	if !j.faults[message] && len(j.faults) < maxCauses {
		j.faults[message] = true
		j.emit(Disconnected, message)
	}
}

func (j *journal) warn(n notice) {
	if !j.warned[n.key] {
		j.warned[n.key] = true
		j.emit(Warning, n.text)
	}
}

// resolve notes that a cause has gone, so that its return is reported.
func (j *journal) resolve(key string) { delete(j.warned, key) }
