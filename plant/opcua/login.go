package opcua

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
)

// user is a Login with its secrets loaded.
type user struct {
	kind     ua.UserTokenType
	name     string
	password []byte
	pair     *keyPair
}

func loadUser(l *Login) (user, error) {
	switch {
	case l.Certificate != "":
		pair, err := readKeyPair("opcua.login", l.Certificate, l.Key)
		return user{kind: ua.UserTokenTypeCertificate, pair: pair}, err
	case l.Username != "":
		password, err := readPassword(l)
		return user{kind: ua.UserTokenTypeUserName, name: l.Username, password: []byte(password)}, err
	}
	return user{kind: ua.UserTokenTypeAnonymous}, nil
}

func readPassword(l *Login) (string, error) {
	if l.PasswordEnv != "" {
		if password := os.Getenv(l.PasswordEnv); password != "" {
			return password, nil
		}
		// The value is left out because it may be the password, put here by mistake.
		return "", errors.New("opcua.login.password_env: the environment variable that it names is empty or not set; export the password in it")
	}
	data, err := os.ReadFile(l.PasswordFile)
	if err != nil {
		return "", fmt.Errorf("opcua.login.password_file: %w", err)
	}
	password := strings.TrimRight(strings.TrimPrefix(string(data), "\uFEFF"), "\r\n")
	if password == "" {
		return "", fmt.Errorf("opcua.login.password_file: %s is empty; write the password in it", l.PasswordFile)
	}
	return password, nil
}

// loginPolicies are those that can protect a login, weakest first.
var loginPolicies = []string{
	ua.SecurityPolicyURINone, ua.SecurityPolicyURIBasic128Rsa15, ua.SecurityPolicyURIBasic256,
	ua.SecurityPolicyURIBasic256Sha256, ua.SecurityPolicyURIAes128Sha256RsaOaep, ua.SecurityPolicyURIAes256Sha256RsaPss,
}

// choosePolicy returns the strongest way to log in that is offered and safe on
// a channel with protection p. Its SecurityPolicyURI is never empty.
func (u *user) choosePolicy(offers []*ua.UserTokenPolicy, p *protection) (ua.UserTokenPolicy, error) {
	weakest := 0
	switch {
	case u.kind == ua.UserTokenTypeCertificate: // None has no signature
		weakest = slices.Index(loginPolicies, ua.SecurityPolicyURIBasic128Rsa15)
	case u.kind == ua.UserTokenTypeUserName && p.mode != ua.MessageSecurityModeSignAndEncrypt:
		// The padding of Basic128Rsa15 lets an eavesdropper recover the password.
		weakest = slices.Index(loginPolicies, ua.SecurityPolicyURIBasic256)
	}
	var best ua.UserTokenPolicy
	rank, offered := -1, false
	for _, o := range offers {
		if o.TokenType != u.kind {
			continue
		}
		offer := *o
		if offer.SecurityPolicyURI == "" || u.kind == ua.UserTokenTypeAnonymous {
			offer.SecurityPolicyURI = p.policy
		}
		if r := slices.Index(loginPolicies, offer.SecurityPolicyURI); r > rank {
			best, rank = offer, r
		}
		offered = true
	}
	kind := strings.ToLower(strings.TrimPrefix(u.kind.String(), "UserTokenType"))
	switch {
	case !offered:
		return best, fmt.Errorf("the server offers no %s login; change opcua.login, or allow it at the PLC", kind)
	case rank < weakest:
		return best, fmt.Errorf("the server's %s login would go unprotected; set opcua.security.policy, in mode %s", kind, modeEncrypt)
	}
	return best, nil
}

// identify puts the user's proof in req (OPC 10000-4, UserIdentityToken).
// Unless the user is anonymous, server has been verified.
func (u *user) identify(req *ua.ActivateSessionRequest, offer ua.UserTokenPolicy, server chain, nonce []byte) (err error) {
	req.UserTokenSignature = &ua.SignatureData{}
	switch u.kind {
	case ua.UserTokenTypeCertificate:
		req.UserIdentityToken = ua.NewExtensionObject(&ua.X509IdentityToken{PolicyID: offer.PolicyID, CertificateData: u.pair.chain.leaf().Raw})
		req.UserTokenSignature, err = u.pair.prove(offer.SecurityPolicyURI, server, nonce)
	case ua.UserTokenTypeUserName:
		t := &ua.UserNameIdentityToken{PolicyID: offer.PolicyID, UserName: u.name, Password: u.password}
		if offer.SecurityPolicyURI != ua.SecurityPolicyURINone {
			t.Password, t.EncryptionAlgorithm, err = u.encryptPassword(offer.SecurityPolicyURI, server, nonce)
		}
		req.UserIdentityToken = ua.NewExtensionObject(t)
	default:
		req.UserIdentityToken = ua.NewExtensionObject(&ua.AnonymousIdentityToken{PolicyID: offer.PolicyID})
	}
	return err
}

func (u *user) encryptPassword(policy string, server chain, nonce []byte) (secret []byte, algorithm string, err error) {
	keys, err := uapolicy.Asymmetric(policy, nil, server.publicKey())
	if err != nil {
		return nil, "", err
	}
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(u.password)+len(nonce)))
	secret, err = keys.Encrypt(slices.Concat(length, u.password, nonce))
	return secret, keys.EncryptionURI(), err
}

// prove signs the server's certificate and nonce. Of a chain, only the leaf is signed.
func (k *keyPair) prove(policy string, server chain, nonce []byte) (*ua.SignatureData, error) {
	keys, err := uapolicy.Asymmetric(policy, k.key, server.publicKey())
	if err != nil {
		return nil, err
	}
	signature, err := keys.Signature(slices.Concat(server.leaf().Raw, nonce))
	return &ua.SignatureData{Algorithm: keys.SignatureURI(), Signature: signature}, err
}

// checkProof verifies the server's signature of our certificate and nonce.
// Older servers sign the whole of a chain.
func (k *keyPair) checkProof(policy string, server chain, nonce, signature []byte) error {
	keys, err := uapolicy.Asymmetric(policy, k.key, server.publicKey())
	if err != nil {
		return err
	}
	for _, signed := range [][]byte{k.chain.leaf().Raw, k.chain.bytes()} {
		if keys.VerifySignature(slices.Concat(signed, nonce), signature) == nil {
			return nil
		}
	}
	return errors.New("the server's session signature does not fit its certificate")
}
