package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const (
	modeRegular    = 0o644
	modeExecutable = 0o755
)

// A file is one member of an archive.
type file struct {
	name string
	data []byte
	mode int64
}

// readFiles reads what the patterns match. Each must match something.
func readFiles(patterns ...string) (files []file, err error) {
	for _, pattern := range patterns {
		names, _ := filepath.Glob(pattern) // the patterns are constants
		if len(names) == 0 {
			return nil, fmt.Errorf("nothing matches %s; run this from the top of the tree", pattern)
		}
		for _, name := range names {
			data, err := os.ReadFile(name)
			if err != nil {
				return nil, err
			}
			files = append(files, file{name, data, modeRegular})
		}
	}
	return files, nil
}

// inFolder returns the files with dir put before each name.
func inFolder(dir string, files []file) (moved []file) {
	for _, f := range files {
		moved = append(moved, file{dir + "/" + f.name, f.data, f.mode})
	}
	return moved
}

// tarball returns a .tar.gz in which root owns everything. It lists each folder before what it holds, which dpkg needs.
func tarball(files []file, modified time.Time) ([]byte, error) {
	var packed bytes.Buffer
	compressor := gzip.NewWriter(&packed)
	archive := tar.NewWriter(compressor)
	add := func(kind byte, f file) error {
		err := archive.WriteHeader(&tar.Header{
			Typeflag: kind, Name: f.name, Mode: f.mode, Size: int64(len(f.data)),
			ModTime: modified, Uname: "root", Gname: "root", Format: tar.FormatGNU,
		})
		if err == nil {
			_, err = archive.Write(f.data)
		}
		return err
	}
	var err error
	listed := map[string]bool{}
	for _, f := range files {
		for i, char := range f.name {
			dir := f.name[:i+1]
			if char == '/' && !listed[dir] {
				listed[dir] = true
				err = errors.Join(err, add(tar.TypeDir, file{name: dir, mode: modeExecutable}))
			}
		}
		err = errors.Join(err, add(tar.TypeReg, f))
	}
	err = errors.Join(err, archive.Close(), compressor.Close())
	return packed.Bytes(), err
}
