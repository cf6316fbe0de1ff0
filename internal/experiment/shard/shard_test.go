package shard

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// squares returns n jobs, and the count of those that have run.
func squares(n int) ([]Job[int], *atomic.Int64) {
	ran := new(atomic.Int64)
	jobs := make([]Job[int], n)
	for i := range jobs {
		jobs[i] = Job[int]{Key: strconv.Itoa(i), Run: func(context.Context) (int, error) {
			ran.Add(1)
			return i * i, nil
		}}
	}
	return jobs, ran
}

func TestPartsAddUpToOneRun(t *testing.T) {
	jobs, ran := squares(7)
	var shown strings.Builder
	options := Options{Dir: filepath.Join(t.TempDir(), "new [dir]"), Plan: "squares", Progress: &shown}
	for i, wantMissing := range []int{4, 2, 0} {
		options.Part = Part{i + 1, 3}
		results, missing, err := Run(t.Context(), options, jobs)
		if err != nil || missing != wantMissing || (missing == 0) != slices.Equal(results, []int{0, 1, 4, 9, 16, 25, 36}) {
			t.Fatalf("part %v: results %v, %d missing, error %v", options.Part, results, missing, err)
		}
	}
	if ran.Load() != 7 || strings.Count(shown.String(), "100%") != 3 {
		t.Errorf("%d jobs ran, with progress %q", ran.Load(), shown.String())
	}
}

func TestResumesAfterAnInterruptAndATornLine(t *testing.T) {
	jobs, ran := squares(500)
	ctx, cancel := context.WithCancel(t.Context())
	first := jobs[0].Run
	jobs[0].Run = func(ctx context.Context) (int, error) { cancel(); return first(ctx) }
	jobs[1].Run = func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, ctx.Err() }
	options := Options{Dir: t.TempDir(), Plan: "squares"}
	if _, _, err := Run(ctx, options, jobs); !errors.Is(err, context.Canceled) {
		t.Fatalf("error %v", err)
	}
	path := filepath.Join(options.Dir, "journal-1-of-1.jsonl")
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := WriteFile(path, append(content, `{"key":"499","res`...)); err != nil {
		t.Fatal(err)
	}
	jobs, ranLater := squares(500)
	results, _, err := Run(t.Context(), options, jobs)
	if err != nil || results[499] != 499*499 || ran.Load() == 0 || ran.Load()+ranLater.Load() != 500 {
		t.Fatalf("%d and %d jobs ran, error %v", ran.Load(), ranLater.Load(), err)
	}
}

func TestALongJobShowsItsOwnProgress(t *testing.T) {
	var shown strings.Builder
	job := Job[int]{Key: "long", Run: func(ctx context.Context) (int, error) {
		for _, share := range []float64{0.35, 0.2, 7} {
			Report(ctx, share)
		}
		return 0, nil
	}}
	_, _, err := Run(t.Context(), Options{Dir: t.TempDir(), Progress: &shown}, []Job[int]{job})
	if want := `^ 30%  0 of 1 .*\n 90%  0 of 1 .*\n100%  1 of 1 .*\n$`; err != nil || !regexp.MustCompile(want).MatchString(shown.String()) {
		t.Errorf("progress %q, error %v", shown.String(), err)
	}
}

func TestOpensVersion1(t *testing.T) {
	jobs, ran := squares(3)
	results, _, err := Run(t.Context(), Options{Dir: "testdata/v1", Plan: "squares"}, jobs)
	if err != nil || ran.Load() != 0 || !slices.Equal(results, []int{0, 1, 4}) {
		t.Errorf("results %v after %d jobs, error %v", results, ran.Load(), err)
	}
}

func TestRefusesForeignJournals(t *testing.T) {
	const good = `{"format":"zcradio-journal","version":1,"plan":"squares"}` + "\n"
	for content, want := range map[string]string{
		strings.Replace(good, "1", "2", 1):           "version 2",
		strings.Replace(good, "squares", "cubes", 1): "another run (cubes)",
		"x,y":                                   "not a zcradio journal",
		"x,y\n":                                 "not a zcradio journal",
		good + "{oops\n":                        "jsonl:2 is damaged",
		good + `{"key":"0","result":""}` + "\n": "result of 0 is damaged",
	} {
		dir := t.TempDir()
		if err := WriteFile(filepath.Join(dir, "journal-1-of-2.jsonl"), []byte(content)); err != nil {
			t.Fatal(err)
		}
		jobs, _ := squares(2)
		if _, _, err := Run(t.Context(), Options{Dir: dir, Plan: "squares"}, jobs); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("journal %q: error %v, want %q", content, err, want)
		}
	}
}

func TestAFailedStartLeavesTheDirectoryAsItWas(t *testing.T) {
	dir := t.TempDir()
	failing := []Job[int]{{Key: "9", Run: func(context.Context) (int, error) { return 0, errors.New("no") }}}
	if _, _, err := Run(t.Context(), Options{Dir: dir, Plan: "cubes"}, failing); err == nil {
		t.Fatal("no error")
	}
	options := Options{Dir: dir, Plan: "squares"}
	jobs, ran := squares(3)
	if _, _, err := Run(t.Context(), options, jobs[:2]); err != nil {
		t.Fatalf("the failed plan still holds the directory: %v", err)
	}
	// An editor may drop the last newline.
	path := filepath.Join(dir, "journal-1-of-1.jsonl")
	content, _ := os.ReadFile(path)
	if err := WriteFile(path, content[:len(content)-1]); err != nil {
		t.Fatal(err)
	}
	if _, _, err := Run(t.Context(), options, failing); err == nil {
		t.Fatal("no error")
	}
	if results, _, err := Run(t.Context(), options, jobs); err != nil || ran.Load() != 3 || !slices.Equal(results, []int{0, 1, 4}) {
		t.Errorf("results %v after %d jobs, error %v", results, ran.Load(), err)
	}
}

func TestPartFlag(t *testing.T) {
	var part Part
	if err := part.Set("2/8"); err != nil || part.String() != "2/8" {
		t.Errorf("part %v, error %v", part, err)
	}
	for _, text := range []string{"", "3", "0/4", "5/4", "1/0", "-1/2", "a/b", "1/2/3"} {
		if part.Set(text) == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
