package opcua

import (
	"bytes"
	"errors"
	"slices"

	"github.com/gopcua/opcua/uapolicy"
)

// sealer signs and encrypts frames with one set of keys (OPC 10000-6, 6.7.2).
// A frame is a header, which stays readable, then the payload, padding if it is
// encrypted, and a signature over all of these. The zero sealer does neither.
type sealer struct {
	keys    *uapolicy.EncryptionAlgorithm
	encrypt bool
}

// wideKey is the size in bytes of an RSA key above which the length of the
// padding takes two bytes.
const wideKey = 256

var errForged = errors.New("an answer failed its signature check")

// seal returns the frame for header and payload, with its size filled in.
func (s sealer) seal(header, payload []byte) ([]byte, error) {
	frame := slices.Concat(header, payload)
	if s.keys == nil {
		setFrameSize(frame, len(frame))
		return frame, nil
	}
	size := len(payload) + s.keys.SignatureLength()
	if s.encrypt {
		block := s.keys.PlaintextBlockSize()
		pad := padding(size, block, s.keys.RemoteSignatureLength() > wideKey)
		frame = append(frame, pad...)
		size = (size + len(pad)) / block * s.keys.BlockSize()
	}
	setFrameSize(frame, len(header)+size)
	signature, err := s.keys.Signature(frame)
	if err != nil {
		return nil, err
	}
	frame = append(frame, signature...)
	if !s.encrypt {
		return frame, nil
	}
	secret, err := s.keys.Encrypt(frame[len(header):])
	return append(frame[:len(header)], secret...), err
}

// padding returns the bytes that fill size up to whole blocks and say how many they are.
func padding(size, block int, wide bool) []byte {
	size++
	if wide {
		size++
	}
	n := (block - size%block) % block
	pad := bytes.Repeat([]byte{byte(n)}, n+1)
	if wide {
		pad = append(pad, byte(n>>8))
	}
	return pad
}

// open returns the payload of a frame whose header has the given length.
// It looks at the padding only once the signature has been verified.
func (s sealer) open(frame []byte, header int) ([]byte, error) {
	if s.keys == nil {
		return frame[header:], nil
	}
	if s.encrypt {
		plain, err := s.keys.Decrypt(frame[header:])
		if err != nil {
			return nil, errForged
		}
		frame = slices.Concat(frame[:header], plain)
	}
	end := len(frame) - s.keys.RemoteSignatureLength()
	if end < header || s.keys.VerifySignature(frame[:end], frame[end:]) != nil {
		return nil, errForged
	}
	switch {
	case s.encrypt && s.keys.SignatureLength() > wideKey:
		end -= 2 + int(frame[end-2]) + int(frame[end-1])<<8
	case s.encrypt:
		end -= 1 + int(frame[end-1])
	}
	if end < header {
		return nil, errForged
	}
	return frame[header:end], nil
}
