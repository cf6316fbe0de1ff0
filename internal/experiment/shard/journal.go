package shard

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// A journal is a file of JSON lines: a header, then an entry for each finished job.
const (
	journalFormat  = "zcradio-journal"
	journalVersion = 1
	journalPrefix  = "journal-"
	journalSuffix  = ".jsonl"
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Plan    string `json:"plan"`
}

type entry struct {
	Key    string          `json:"key"`
	Result json.RawMessage `json:"result"`
}

// readJournals returns the results in all of a directory's journals, by key.
func readJournals(dir, plan string) (map[string]json.RawMessage, error) {
	if dir == "" {
		return map[string]json.RawMessage{}, nil
	}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	done := map[string]json.RawMessage{}
	for _, file := range files {
		if name := file.Name(); strings.HasPrefix(name, journalPrefix) && strings.HasSuffix(name, journalSuffix) {
			if err := readJournal(filepath.Join(dir, name), plan, done); err != nil {
				return nil, err
			}
		}
	}
	return done, nil
}

func readJournal(path, plan string, done map[string]json.RawMessage) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	number, headed := 0, false
	for line := range bytes.Lines(bytes.TrimPrefix(wholeLines(content), []byte("\ufeff"))) {
		number++
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		if !headed {
			if err := checkHeader(line, plan); err != nil {
				return fmt.Errorf("%s %w", path, err)
			}
			headed = true
			continue
		}
		var e entry
		if err := json.Unmarshal(line, &e); err != nil || e.Key == "" || e.Result == nil {
			return fmt.Errorf("%s:%d is damaged: delete that line to have its job run again", path, number)
		}
		done[e.Key] = e.Result
	}
	return nil
}

// wholeLines leaves out a last line that is still being written, or was cut by a crash. One that
// lacks only its newline is whole, and so is one that no journal could have held.
func wholeLines(content []byte) []byte {
	end := bytes.LastIndexByte(content, '\n') + 1
	start := []byte(`{"format":"` + journalFormat)
	last := bytes.TrimRight(content[end:], "\x00") // A crash can leave zeros at the end of a file.
	if foreign := end == 0 && !bytes.HasPrefix(last, start) && !bytes.HasPrefix(start, last); foreign || json.Valid(content[end:]) {
		return content
	}
	return content[:end]
}

// Holds reports whether a directory has results, all of which belong to the plan.
func Holds(dir, plan string) bool {
	done, err := readJournals(dir, plan)
	return err == nil && len(done) > 0
}

func checkHeader(line []byte, plan string) error {
	var h header
	switch err := json.Unmarshal(line, &h); {
	case err != nil || h.Format != journalFormat || h.Version < 1:
		return errors.New("is not a zcradio journal: move it away, or use another directory")
	case h.Version > journalVersion:
		return fmt.Errorf("has version %d and this zcradio reads up to %d: upgrade it", h.Version, journalVersion)
	case h.Plan != plan:
		return fmt.Errorf("belongs to another run (%s): repeat those settings, or use another directory", h.Plan)
	}
	return nil
}

type journal struct {
	mutex sync.Mutex
	file  *os.File
	// header is the file's whole content until the first result, if this run began the file.
	header []byte
}

// openJournal opens the part's own journal, ready for its next line.
func openJournal(options Options) (*journal, error) {
	if err := os.MkdirAll(options.Dir, 0o777); err != nil {
		return nil, err
	}
	path := filepath.Join(options.Dir, journalPrefix+strings.Replace(options.Part.String(), "/", "-of-", 1)+journalSuffix)
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	kept := wholeLines(content)
	if len(kept) < len(content) {
		if err := os.Truncate(path, int64(len(kept))); err != nil {
			return nil, err
		}
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	j := &journal{file: file}
	switch {
	case len(bytes.TrimSpace(kept)) == 0:
		j.header, _ = json.Marshal(header{journalFormat, journalVersion, options.Plan}) // Text and a number always encode.
		j.header = append(j.header, '\n')
		_, err = file.Write(j.header)
	case !bytes.HasSuffix(kept, []byte("\n")):
		_, err = file.WriteString("\n")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return j, nil
}

func (j *journal) append(e entry) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return json.NewEncoder(j.file).Encode(e)
}

// close removes a journal that got no result, so that a failed start does not tie the directory
// to its plan.
func (j *journal) close() error {
	info, statErr := j.file.Stat()
	if err := errors.Join(statErr, j.file.Close()); err != nil || info.Size() != int64(len(j.header)) {
		return err
	}
	return os.Remove(j.file.Name())
}

// WriteFile replaces a file in one step, since two parts that end together both write
// the merged outputs.
func WriteFile(path string, content []byte) error {
	host, _ := os.Hostname() // only makes the name unique on a shared file system
	temporary := fmt.Sprintf("%s.%s-%d.tmp", path, host, os.Getpid())
	err := os.WriteFile(temporary, content, 0o666)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // it may never have been made
	}
	return err
}
