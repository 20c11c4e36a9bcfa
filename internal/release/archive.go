package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"path"
	"slices"
	"time"
)

// arArchive returns the outer container of a Debian package; see deb(5).
func arArchive(members []file, modified time.Time) []byte {
	out := []byte("!<arch>\n")
	for _, m := range members {
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8o%-10d`\n", m.path, modified.Unix(), 0, 0, m.mode, len(m.data))
		out = append(out, m.data...)
		if len(m.data)%2 == 1 {
			out = append(out, '\n')
		}
	}
	return out
}

// tarball returns a compressed archive of files and the folders above them, sorted and owned by root.
func tarball(files []file, modified time.Time) ([]byte, error) {
	entries := map[string]file{"./": {mode: 0o755}}
	for _, f := range files {
		entries["./"+f.path] = f
		for dir := path.Dir(f.path); dir != "."; dir = path.Dir(dir) {
			entries["./"+dir+"/"] = file{mode: 0o755}
		}
	}
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		f := entries[name]
		// The writer takes a name that ends in a slash for a folder.
		header := &tar.Header{Name: name, Mode: int64(f.mode), Size: int64(len(f.data)),
			ModTime: modified, Uname: "root", Gname: "root", Format: tar.FormatGNU}
		if err := w.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.data); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return gzipped(out.Bytes()), nil
}

// gzipped compresses data, and records no name or time.
func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestCompression) // neither the level nor a buffer can fail
	w.Write(data)
	w.Close()
	return out.Bytes()
}
