// Another program's receiver, scored on the samples that ours gets. Each job is written to a
// recording, and the program prints the PSDUs that it finds there.

package sweep

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	// pathPlaceholder stands for the recording in a command.
	pathPlaceholder = "{}"
	// receiverTail is the noise after a recording's last frame, which flushes a receiver's buffers.
	receiverTail = 2 * time.Millisecond
	// pipeGrace is how long the program's own children may keep its output open after it has ended.
	pipeGrace = 10 * time.Second
	// mostOutputBytes is over ten times what a job's longest frames take in the wordiest hex.
	mostOutputBytes = 64 << 20
	fcsBytes        = 4
)

// Receiver is another program that decodes recordings. It is a flag for that program's command line.
type Receiver struct {
	// Format is that of the recordings: by default cs8, or cf32 for samples that are not rounded.
	Format iqfile.Format
	// Timeout is how long the program has for one recording.
	Timeout time.Duration
	// Dir holds the recordings while they are in use, and one on which the program failed.
	Dir string

	text  string
	words []string
	// digest covers the files that the command names, so that a rebuilt program is scored again.
	digest string
}

// Set takes a command line, and finds its program.
func (r *Receiver) Set(text string) error {
	words, err := splitCommand(text)
	if err != nil {
		return err
	}
	program, err := exec.LookPath(words[0])
	if err != nil {
		return fmt.Errorf("cannot run %s: %w", words[0], cmp.Or(errors.Unwrap(err), err))
	}
	digest := sha256.New()
	for _, name := range append([]string{program}, words[1:]...) {
		if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if file, err := os.Open(name); err == nil { // A program need not be readable.
			_, _ = io.Copy(digest, file)
			_ = file.Close()
		}
	}
	r.text, r.words, r.digest = text, words, string(digest.Sum(nil))
	return nil
}

func (r *Receiver) String() string { return r.text }

// Type names the flag's value in help.
func (*Receiver) Type() string { return "command" }

func (r *Receiver) isSet() bool { return r.text != "" }

func (r *Receiver) identity() string {
	if !r.isSet() {
		return ""
	}
	return fmt.Sprint(r.words, r.Format, r.digest)
}

// splitCommand splits at spaces outside quotes. A backslash is no escape, since Windows paths are full of them.
func splitCommand(text string) (words []string, err error) {
	var quote rune
	inWord := false
	for _, c := range text {
		switch {
		case quote == 0 && unicode.IsSpace(c):
			inWord = false
			continue
		case quote == 0 && strings.ContainsRune("|<>;&`$", c):
			return nil, fmt.Errorf("no shell runs this command, so %c cannot work: put it in a script, or in quotes to pass it on", c)
		case !inWord:
			words, inWord = append(words, ""), true
		}
		switch {
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		default:
			words[len(words)-1] += string(c)
		}
	}
	switch {
	case quote != 0:
		return nil, fmt.Errorf("a %c is not closed", quote)
	case len(words) == 0:
		return nil, errors.New("it needs a program to run")
	}
	return words, nil
}

// recording is one job's samples on their way to the program. A nil one discards them.
type recording struct {
	receiver *Receiver
	path     string
	writer   *iqfile.Writer
	// sent holds the test frames.
	sent []string
}

// newRecording returns nil if the job has no other receiver.
func newRecording(j job) (*recording, error) {
	if !j.Receiver.isSet() {
		return nil, nil
	}
	format := iqfile.CS8
	if j.Channel.Float {
		format = iqfile.CF32
	}
	format = cmp.Or(j.Receiver.Format, format)
	// An absolute path cannot be taken for a flag.
	parent, err := filepath.Abs(j.Receiver.Dir)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(parent, "recording-")
	if err != nil {
		return nil, err
	}
	name := fmt.Sprintf("frames_%sMsps.%s", strconv.FormatFloat(float64(j.SampleRate)/1e6, 'f', -1, 64), format)
	r := &recording{receiver: &j.Receiver, path: filepath.Join(dir, name)}
	if r.writer, err = iqfile.Create(r.path, iqfile.Metadata{Container: iqfile.Raw, Format: format, SampleRate: j.SampleRate}); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return r, nil
}

func (r *recording) write(samples []complex64) {
	if r != nil {
		_ = r.writer.Write(samples) // Close returns the first error again.
	}
}

func (r *recording) expect(psdu string) {
	if r != nil {
		r.sent = append(r.sent, psdu)
	}
}

func (r *recording) remove() {
	if r != nil {
		_ = r.writer.Close() // Its error has been seen, or the job has failed anyway.
		_ = os.RemoveAll(filepath.Dir(r.path))
	}
}

// score runs the program, and counts the frames that it did not print.
func (r *recording) score(ctx context.Context, o *outcome) error {
	if err := r.writer.Close(); err != nil {
		return err
	}
	output, err := r.receiver.run(ctx, r.path)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		kept := filepath.Join(r.receiver.Dir, "failed_"+filepath.Base(r.path))
		if os.Rename(r.path, kept) == nil {
			err = fmt.Errorf("%w; its recording is kept as %s", err, kept)
		}
		return fmt.Errorf("--receiver %s %w", r.receiver.words[0], err)
	}
	printed, warnings := readPSDUs(output)
	for _, psdu := range r.sent {
		o.ReceiverLoss.count(!printed[psdu] && !printed[psdu[:len(psdu)-fcsBytes]])
	}
	switch {
	case o.ReceiverLoss.Sum < float64(o.ReceiverLoss.Of) || 2*o.Loss.Sum > float64(o.Loss.Of): // The channel may be to blame.
	case len(printed) == 0:
		warnings = append(warnings, warning{"no output", "--receiver printed no frame on its standard output, where ours decoded most"})
	default:
		warnings = append(warnings, warning{"no match", "--receiver printed frames, and none of them was sent: all were damaged, or it does not print whole PSDUs"})
	}
	o.Warnings = append(o.Warnings, warnings...)
	return nil
}

// readPSDUs returns the frames in a program's output, one a line. Other lines cost it nothing but a warning.
func readPSDUs(output []byte) (printed map[string]bool, warnings []warning) {
	printed = map[string]bool{}
	lines := bufio.NewScanner(parse.NewTextReader(bytes.NewReader(output)))
	lines.Buffer(nil, 2*mostOutputBytes)
	lines.Split(parse.ScanLines)
	for lines.Scan() {
		if psdu, err := capture.AppendHexLine(nil, lines.Bytes()); len(psdu) > 0 {
			printed[string(psdu)] = true
		} else if err != nil && warnings == nil {
			warnings = []warning{{"not hex", fmt.Sprintf("--receiver printed lines that are no PSDU in hex, and do not count, such as %.60q", lines.Text())}}
		}
	}
	return printed, warnings
}

var errTooMuchOutput = fmt.Errorf("printed over %d MiB for one recording, and was stopped", mostOutputBytes>>20)

// run returns what the program prints for a recording. An error reads on from the program's name.
func (r *Receiver) run(ctx context.Context, path string) ([]byte, error) {
	arguments := slices.Clone(r.words[1:])
	for i, word := range arguments {
		arguments[i] = strings.ReplaceAll(word, pathPlaceholder, path)
	}
	if slices.Equal(arguments, r.words[1:]) {
		arguments = append(arguments, path)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	ctx, cancel := context.WithTimeoutCause(ctx, r.Timeout, fmt.Errorf("had not ended after %v, and was stopped: if it is only slow, raise --receiver-timeout", r.Timeout))
	defer cancel()

	output, complaints := &boundedOutput{full: func() { stop(errTooMuchOutput) }}, new(lastOutput)
	cmd := exec.CommandContext(ctx, r.words[0], arguments...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = output, complaints, pipeGrace
	stopWithChildren(cmd)
	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	case errors.Is(err, exec.ErrWaitDelay):
		_ = cmd.Cancel() // The children may have ended since.
		err = errors.New("ended, but left a process running that holds its output")
	case err != nil:
		err = fmt.Errorf("failed with %w", err)
	default:
		return output.text, nil
	}
	if said := bytes.TrimSpace(*complaints); len(said) > 0 {
		err = fmt.Errorf("%w; it last said %.200q", err, bytes.TrimSpace(said[bytes.LastIndexByte(said, '\n')+1:]))
	}
	return nil, err
}

// boundedOutput keeps up to mostOutputBytes.
type boundedOutput struct {
	text []byte
	full func()
}

func (o *boundedOutput) Write(text []byte) (int, error) {
	if len(o.text)+len(text) > mostOutputBytes {
		o.full()
		return 0, errTooMuchOutput
	}
	o.text = append(o.text, text...)
	return len(text), nil
}

// lastOutput keeps the end of what is written.
type lastOutput []byte

func (o *lastOutput) Write(text []byte) (int, error) {
	const kept = 4096
	*o = append(*o, text...)
	*o = (*o)[max(len(*o)-kept, 0):]
	return len(text), nil
}
