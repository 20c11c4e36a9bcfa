package main

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestManPageHasEachCommandsHelp(t *testing.T) {
	help := map[string]string{
		"--help":           "Top\n\nAvailable Commands:\n  cert   Make keys\n  help   Help\n\nFlags:\n  -h, --help   help\n",
		"cert --help":      "Available Commands:\n  show   Show one\n",
		"cert show --help": `.der files, as in C:\pki` + "\n",
	}
	page := string(must(manPage(func(args ...string) (string, error) { return help[strings.Join(args, " ")], nil }, someVersion)))
	wantText(t, page, ".TH PLANTCTL 1 2026-01-02", `.TP \fB\-h, \-\-help\fR \&help`, `.SH plantctl cert show \&.der files, as in C:\epki`)
	if strings.Contains(page, ".SH plantctl help") {
		t.Error("help has a section")
	}
}

func TestNoticesTakeTermsAndNoCode(t *testing.T) {
	text := string(must(moduleNotices("m v1", fstest.MapFS{
		"COPYING":                        {Data: []byte("one")},
		"THIRD_PARTY_LICENSES/Other.txt": {Data: []byte("two")},
		"m.go":                           {Data: []byte("code")},
		"testdata/LICENSE":               {Data: []byte("code")},
	})))
	wantText(t, text, "m v1: COPYING one", "m v1: THIRD_PARTY_LICENSES/Other.txt two")
	if strings.Contains(text, "code") {
		t.Errorf("too much in:\n%s", text)
	}
}
