// This file writes the workloads as recordings, so that any receiver can be timed on the same samples.

package benchmark

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/sdr"
)

// WriteWorkloads writes each workload into a folder, as a raw recording of at least some length, and lists them.
func WriteWorkloads(ctx context.Context, console cli.Console, dir string, length time.Duration, format Format) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fileio.WithoutOperation(err)
	}
	for _, workload := range append(ReceiverWorkloads(), Acked) {
		file, err := workload.Write(ctx, filepath.Join(dir, workload.Name+"_20Msps.cs8"), length)
		if err != nil {
			return err
		}
		format.writeFile(console.Out, file)
	}
	return nil
}

// File is a workload as a cs8 file.
type File struct {
	Path    string `json:"file"`
	Samples int    `json:"samples"`
	Frames  int    `json:"frames"`
}

// Duration returns how long the recording lasts.
func (f File) Duration() time.Duration { return sdr.NativeRate.Duration(sdr.SampleCount(f.Samples)) }

// Write fills a file with copies of the recording that the benchmarks run on, up to at least some length.
func (w Workload) Write(ctx context.Context, path string, length time.Duration) (File, error) {
	recording, err := w.Record(min(length, RecordingLength))
	if err != nil {
		return File{}, err
	}
	out, err := fileio.OpenFile(ctx, path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return File{}, err
	}
	f := File{Path: path}
	for err == nil && f.Duration() < length {
		_, err = out.Write(recording.Bytes())
		f.Samples, f.Frames, err = f.Samples+len(recording.Samples), f.Frames+recording.Frames, cmp.Or(err, ctx.Err())
	}
	if err = cmp.Or(err, out.Close()); err != nil {
		return File{}, fmt.Errorf("writing the workload %s: %w", w.Name, fileio.WithoutOperation(err))
	}
	return f, nil
}
