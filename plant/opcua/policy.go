package opcua

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gopcua/opcua/ua"
)

// The values of Security.Mode.
const (
	modeSign    = "sign"
	modeEncrypt = "sign-and-encrypt"
)

// policy is a set of algorithms.
type policy struct {
	name string // as in Security.Policy
	uri  string
}

// policies are those that a channel may use, weakest first.
var policies = []policy{
	{"None", ua.SecurityPolicyURINone},
	{"Basic256Sha256", ua.SecurityPolicyURIBasic256Sha256},
	{"Aes128Sha256RsaOaep", ua.SecurityPolicyURIAes128Sha256RsaOaep},
	{"Aes256Sha256RsaPss", ua.SecurityPolicyURIAes256Sha256RsaPss},
}

// findPolicy also takes the standard's spelling, which has underscores.
func findPolicy(name string) (policy, bool) {
	name = strings.ReplaceAll(cmp.Or(name, "None"), "_", "")
	i := slices.IndexFunc(policies, func(p policy) bool { return strings.EqualFold(p.name, name) })
	return policies[max(i, 0)], i >= 0
}

func (s *Security) policyURI() string {
	p, _ := findPolicy(s.Policy)
	return p.uri
}

func (s *Security) enabled() bool { return s.policyURI() != ua.SecurityPolicyURINone }

func (s *Security) trustsSomeone() bool { return s.ServerCertificate != "" || s.TrustDir != "" }

func (s *Security) mode() ua.MessageSecurityMode {
	switch {
	case !s.enabled():
		return ua.MessageSecurityModeNone
	case s.Mode == modeSign:
		return ua.MessageSecurityModeSign
	}
	return ua.MessageSecurityModeSignAndEncrypt
}

// describeSecurity names a policy and a mode as the configuration does.
func describeSecurity(policyURI string, mode ua.MessageSecurityMode) string {
	name := strings.ReplaceAll(strings.TrimPrefix(policyURI, ua.SecurityPolicyURIPrefix), "_", "")
	switch mode {
	case ua.MessageSecurityModeSign:
		return name + " " + modeSign
	case ua.MessageSecurityModeSignAndEncrypt:
		return name + " " + modeEncrypt
	}
	return name
}
