// Release builds zcradio's archives for Linux, macOS and Windows on amd64 and arm64.
// From the top of the checkout:
//
//	go run ./tools/release
//
// It needs only Go. The same commit and toolchain give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

func main() {
	out := flag.String("out", "dist", "folder for the archives")
	version := flag.String("version", "", "version to stamp (default: from git describe)")
	targets := flag.String("targets", allTargets, "systems to build for")
	flag.Parse()
	if err := release(*out, *version, strings.Split(*targets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(out, version string, targets []string) error {
	if _, err := os.Stat("cmd/zcradio"); err != nil {
		return errors.New("run this from the top of the checkout")
	}
	if version == "" {
		described, err := output(nil, "git", "describe", "--tags", "--always", "--dirty")
		if err != nil {
			return fmt.Errorf("%w: give -version", err)
		}
		version = strings.TrimSpace(described)
	}
	if !regexp.MustCompile(`^[\w.+-]+$`).MatchString(version) {
		return fmt.Errorf("the version %q does not suit a file's name", version)
	}
	documents, err := readManual(os.DirFS("."))
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}

	var sums strings.Builder
	for _, target := range targets {
		name, archive, err := buildArchive(version, target, documents)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), []byte(sums.String()), 0o644)
}

func buildArchive(version, target string, documents []entry) (name string, archive []byte, err error) {
	system, architecture, _ := strings.Cut(target, "/")
	environment := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + architecture}
	program, err := compile(environment, version)
	if err != nil {
		return "", nil, err
	}
	notices, err := collectNotices(environment)
	if err != nil {
		return "", nil, err
	}
	entries := append([]entry{{"zcradio", 0o755, program}, {"THIRD-PARTY-NOTICES", 0o644, notices}}, documents...)

	folder := fmt.Sprintf("zcradio-%s-%s-%s", version, system, architecture)
	if system == "windows" {
		entries[0].name += ".exe"
		archive, err = packZip(folder, entries)
		return folder + ".zip", archive, err
	}
	archive, err = packTar(folder, entries)
	return folder + ".tar.gz", archive, err
}

func compile(environment []string, version string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "zcradio-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // It is only temporary.
	program := filepath.Join(scratch, "zcradio")
	if _, err := output(environment, "go", "build", "-trimpath", "-ldflags", "-s -w -X main.version="+version, "-o", program, "./cmd/zcradio"); err != nil {
		return nil, err
	}
	return os.ReadFile(program)
}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// collectNotices joins the licences of the modules linked in, which ask to travel with a binary.
func collectNotices(environment []string) ([]byte, error) {
	const template = `{{if eq .ImportPath "runtime"}}Go {{.Root}}{{else if not .Standard}}{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}{{end}}`
	listing, err := output(environment, "go", "list", "-deps", "-f", template, "./cmd/zcradio")
	if err != nil {
		return nil, err
	}
	var notices bytes.Buffer
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(listing))) {
		module, directory, _ := strings.Cut(strings.TrimSpace(line), " ")
		files, err := os.ReadDir(directory)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			if licenceName.MatchString(file.Name()) && !file.IsDir() {
				text, err := os.ReadFile(filepath.Join(directory, file.Name()))
				if err != nil {
					return nil, err
				}
				fmt.Fprintf(&notices, "==== %s ====\n\n%s\n", path.Join(module, file.Name()), text)
			}
		}
	}
	return notices.Bytes(), nil
}

// output runs a program with further environment variables and returns what it prints.
func output(environment []string, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), environment...), os.Stderr
	printed, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", program, args[0], err)
	}
	return string(printed), nil
}
