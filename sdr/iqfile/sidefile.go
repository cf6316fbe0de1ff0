// This file reads the metadata that lies beside a raw file: a PortaPack's text, or GNU Radio's detached headers.

package iqfile

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/parse/decompress"
)

const (
	extensionSideFile = ".txt"
	maxSideFileBytes  = 32 << 10
)

func (f *File) mapRaw(path string, size int64, named Metadata) error {
	if headers, headersPath := openDetachedHeaders(path); headers != nil {
		defer headers.Close() //nolint:errcheck // It was only read.
		named.Container, f.paths = GNURadio, append(f.paths, headersPath)
		return f.mapSegments(size, named, headers)
	}
	named, err := f.readSideFile(path, named)
	if err != nil {
		return err
	}
	return f.mapSingle(named, 0, 0, size)
}

// openDetachedHeaders returns GNU Radio's headers for a file of samples, or nil. Other programs use the extension too.
func openDetachedHeaders(samplesPath string) (headers *os.File, path string) {
	path = decompress.TrimExtension(samplesPath) + extensionDetached
	headers, _, err := openRegular(path)
	if err != nil {
		return nil, ""
	}
	if !isGNURadio((&fileCursor{file: headers}).peek(signatureBytes)) {
		_ = headers.Close() // It was only read.
		return nil, ""
	}
	return headers, path
}

func hasDetachedHeaders(samplesPath string) bool {
	headers, _ := openDetachedHeaders(samplesPath)
	return headers != nil && headers.Close() == nil
}

// samplesBeside returns the file that detached headers describe, and any other path as it is.
func samplesBeside(path string) (string, error) {
	samplesPath, isHeaders := strings.CutSuffix(path, extensionDetached)
	if !isHeaders || !hasDetachedHeaders(samplesPath) {
		return path, nil
	}
	if samplesPath, exists := orCompressed(samplesPath); exists {
		return samplesPath, nil
	}
	return "", fmt.Errorf("%s: its samples, %s, are missing", path, filepath.Base(samplesPath))
}

// readSideFile adds what a PortaPack's side file says, if there is one.
func (f *File) readSideFile(path string, named Metadata) (Metadata, error) {
	sidePath, exists := partner(decompress.TrimExtension(path), extensionSideFile)
	if !exists || sidePath == path {
		return named, nil
	}
	side, _, err := openRegular(sidePath)
	if err != nil {
		return named, nil // It only shares its stem with this file.
	}
	defer side.Close() //nolint:errcheck // It was only read.
	found, err := parseSideFile(side)
	if err != nil && f.options.Override.SampleRate == 0 {
		return named, fmt.Errorf("%s: %w", sidePath, err)
	}
	if found != (Metadata{}) {
		f.paths = append(f.paths, sidePath)
	}
	return found.or(named), nil
}

// parseSideFile reads the key=value lines that a PortaPack keeps beside a recording.
// Other lines are skipped, since the file may as well be somebody's notes.
func parseSideFile(r io.Reader) (Metadata, error) {
	var found Metadata
	lines := bufio.NewScanner(io.LimitReader(parse.NewTextReader(r), maxSideFileBytes))
	lines.Split(parse.ScanLines)
	for number := 1; lines.Scan(); number++ {
		var err error
		switch key, value, _ := strings.Cut(lines.Text(), "="); strings.ToLower(strings.TrimSpace(key)) {
		case "sample_rate":
			found.SampleRate, err = parse.SampleRate(value)
		case "center_frequency":
			found.Frequency, err = parse.Frequency(value)
		}
		if err != nil {
			return Metadata{}, fmt.Errorf("line %d: %w", number, err)
		}
	}
	return found, lines.Err()
}
