// Package config loads a configuration file and the models and scenarios that
// it names. Every error that it returns starts with the file and the key.
package config

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"plantctl/configs"
	"plantctl/controller"
	"plantctl/internal/history"
	"plantctl/internal/textfile"
	"plantctl/internal/tomlfile"
	"plantctl/plant/opcua"
)

// The newest format of each kind of file.
const (
	configVersion   = 1
	modelVersion    = 1
	scenarioVersion = 1
	// PolicyVersion is also what optimize writes.
	PolicyVersion = 1
)

// File is a whole configuration.
type File struct {
	Name        string `toml:"name"` // the file's own if left out
	Description string `toml:"description"`
	controller.Config
	Process
	Policy    *Policy        `toml:"policy"`
	OPCUA     *opcua.Config  `toml:"opcua"`
	History   history.Config `toml:"history"`
	Console   Console        `toml:"console"`
	Sim       Simulation     `toml:"sim"`
	Scenarios []Scenario     `toml:"scenarios"`

	// Warning is something that the user should know about how the file was read.
	Warning string

	source   string     // the file as the user named it
	dir      string     // that relative paths start from; empty for a shipped file
	sets     []string   // the changes from the command line
	included []included // the model and policy files

	withoutPolicy bool
}

// Console says where the daemon's console and API listen.
type Console struct {
	Listen string `toml:"listen"`
	// Certificate and Key are PEM files that turn TLS on.
	Certificate string `toml:"certificate"`
	Key         string `toml:"key"`
}

type included struct{ key, path string }

// Load reads a configuration from a path, or the shipped one of that name,
// changes it as each key=value in sets says, and checks the controller.
func Load(name string, sets []string) (*File, error) {
	f := &File{source: name, sets: sets, Sim: defaultSimulation()}
	data, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.build(data)
}

// Parse is Load for a configuration that is not in a file.
func Parse(name string, data []byte) (*File, error) {
	return (&File{source: name, Sim: defaultSimulation()}).build(data)
}

func (f *File) build(data []byte) (*File, error) {
	if err := f.bind(data); err != nil {
		return nil, f.Blame(err)
	}
	if err := f.design(); err != nil {
		return nil, f.Blame(err)
	}
	if _, err := controller.New(f.Config); err != nil {
		return nil, f.Blame(err)
	}
	if err := f.History.Check(); err != nil {
		return nil, f.Blame(fmt.Errorf("history.%w", err))
	}
	if (f.Console.Certificate == "") != (f.Console.Key == "") {
		return nil, f.Blame(errors.New("console.certificate: TLS needs both certificate and key; give both or neither"))
	}
	for _, path := range []*string{&f.Console.Certificate, &f.Console.Key} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(f.dir, *path)
		}
	}
	if f.OPCUA != nil {
		f.OPCUA.Resolve(f.dir)
	}
	return f, nil
}

// Reload reads the same file again, with the same changes. It refuses one that
// cannot replace f in a running daemon.
func (f *File) Reload() (*File, error) {
	next, err := Load(f.source, f.sets)
	switch {
	case err != nil:
		return nil, err
	case next.Name != f.Name:
		err = errors.New("name: a change needs a restart")
	case !reflect.DeepEqual(next.OPCUA, f.OPCUA):
		err = errors.New("opcua: a change needs a restart")
	case next.Console != f.Console:
		err = errors.New("console: a change needs a restart")
	default:
		err = next.CanReplace(&f.Config)
	}
	return next, next.Blame(err)
}

func (f *File) read() ([]byte, error) {
	if info, err := os.Stat(f.source); err != nil || info.IsDir() {
		if data, err := ShippedText(f.source); err == nil {
			return data, nil
		}
	}
	data, err := textfile.Read(f.source, tomlfile.MaxSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: no such file or shipped configuration; the shipped ones are %s", f.source, strings.Join(Shipped(), ", "))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.source, err)
	}
	f.dir = filepath.Dir(f.source)
	return data, nil
}

func (f *File) bind(data []byte) error {
	doc, err := tomlfile.Parse(data)
	if err != nil {
		return err
	}
	if doc.Encoding == textfile.Guessed {
		f.Warning = fmt.Sprintf("%s is not in Unicode and was read as %s; if its units or node ids look wrong, save it as UTF-8", f.source, doc.Encoding)
	}
	if err := doc.TakeVersion(configVersion); err != nil {
		return err
	}
	// A change may pick a model or policy file, or reach into one.
	sets := slices.Clone(f.sets)
	for _, key := range []string{"model", "sim.model", "policy"} {
		for i, set := range sets {
			if name, ok := strings.CutPrefix(set, key+".file="); ok {
				absolute, _ := filepath.Abs(strings.Trim(name, `"'`))
				sets[i] = ""
				if err := doc.Set(fmt.Sprintf("%s={file=%q}", key, absolute)); err != nil {
					return fmt.Errorf("--set %s: %w", set, err)
				}
			}
		}
		if key == "policy" && f.withoutPolicy {
			doc.Remove(key)
		}
		if err := doc.Include(key, func(name string) (*tomlfile.Document, error) { return f.open(key, name) }); err != nil {
			f.included = nil
			return err
		}
	}
	for _, set := range sets {
		if set == "" {
			continue
		}
		// A change to a linear rig that has no model of its own starts from the controller's.
		if strings.HasPrefix(set, "sim.model.") && !doc.Has("sim.model") {
			doc.Copy("model", "sim.model")
		}
		if err := doc.Set(set); err != nil {
			return fmt.Errorf("--set %s: %w", set, err)
		}
	}
	if err := tomlfile.Bind(doc, f); err != nil {
		return err
	}
	f.Name = cmp.Or(f.Name, strings.TrimSuffix(filepath.Base(f.source), filepath.Ext(f.source)))
	if f.ProcessKey() != "" {
		f.Sim = defaultSimulation()
		f.defaultRig()
		if err := tomlfile.BindAt(doc, "sim", &f.Sim); err != nil {
			return err
		}
	}
	return f.checkProcess()
}

func (f *File) open(key, name string) (*tomlfile.Document, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(f.dir, name)
	}
	f.included = append(f.included, included{key, name})
	data, err := textfile.Read(name, tomlfile.MaxSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	latest := int64(modelVersion)
	if key == "policy" {
		latest = PolicyVersion
	}
	doc, err := parse(data, latest)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return doc, nil
}

func parse(data []byte, latest int64) (*tomlfile.Document, error) {
	doc, err := tomlfile.Parse(data)
	if err != nil {
		return nil, err
	}
	return doc, doc.TakeVersion(latest)
}

// Blame puts the right file's name before an error that starts with a key.
func (f *File) Blame(err error) error {
	if err == nil {
		return nil
	}
	for _, in := range f.included {
		if rest, ok := strings.CutPrefix(err.Error(), in.key+"."); ok {
			return fmt.Errorf("%s: %s", in.path, rest)
		}
	}
	for _, set := range f.sets {
		if key, _, _ := strings.Cut(set, "="); strings.HasPrefix(err.Error(), key+":") {
			return fmt.Errorf("%s, with --set: %w", f.source, err)
		}
	}
	return fmt.Errorf("%s: %w", f.source, err)
}

// ConsoleCertificate loads the console's certificate and key. It returns nil without TLS.
func (f *File) ConsoleCertificate() (*tls.Certificate, error) {
	if f.Console.Certificate == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(f.Console.Certificate, f.Console.Key)
	if err != nil {
		return nil, f.Blame(fmt.Errorf("console.certificate: %w; give a certificate and its key as PEM files", err))
	}
	return &certificate, nil
}

// Connection returns the checked OPC UA settings. A nonempty endpoint replaces
// the file's. Without an [opcua] table, the node ids are those of the simulator.
func (f *File) Connection(endpoint string) (opcua.Config, error) {
	cfg := f.nodes()
	if cfg.Endpoint = cmp.Or(endpoint, cfg.Endpoint); cfg.Endpoint == "" {
		return cfg, f.Blame(errors.New(`opcua.endpoint: missing; give the PLC's URL, such as "opc.tcp://plc:4840", here or with --endpoint`))
	}
	return cfg, f.Blame(cfg.Check(f.Timing().Kind, f.PlantSignals()))
}

// SimulatorConnection returns settings for the simulator's own server, which has
// the file's node ids and no security.
func (f *File) SimulatorConnection(endpoint string) (opcua.Config, error) {
	nodes := f.nodes()
	cfg := opcua.Config{Endpoint: endpoint, Node: nodes.Node, Nodes: nodes.Nodes}
	return cfg, f.Blame(cfg.Check(f.Timing().Kind, f.PlantSignals()))
}

func (f *File) nodes() opcua.Config {
	if f.OPCUA == nil {
		return opcua.Config{Node: "nsu=urn:plantctl:" + f.Slug() + ";s={name}"}
	}
	return *f.OPCUA
}

// Slug returns the configuration's name in a form that is safe in paths and ids.
func (f *File) Slug() string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '_' {
			return r
		}
		return '-'
	}, f.Name)
}

// Shipped returns the names of the shipped configurations.
func Shipped() []string { return shippedNames(".") }

// ShippedText returns a shipped configuration as written.
func ShippedText(name string) ([]byte, error) {
	if !slices.Contains(Shipped(), name) {
		return nil, fmt.Errorf("%s is not a shipped configuration; use one of %s", name, strings.Join(Shipped(), ", "))
	}
	return fs.ReadFile(configs.Files(), name+".toml")
}

func shippedNames(dir string) []string {
	names, _ := fs.Glob(configs.Files(), path.Join(dir, "*.toml"))
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".toml")
	}
	slices.Sort(names)
	return names
}

// IsSource reports whether a path is the file that the configuration was read from.
func (f *File) IsSource(path string) bool {
	source, err := os.Stat(f.source)
	other, otherErr := os.Stat(path)
	return err == nil && otherErr == nil && os.SameFile(source, other)
}
