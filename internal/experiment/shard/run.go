package shard

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Job is one piece of work. Its result must survive encoding/json, so it holds no NaN.
type Job[Result any] struct {
	// Key names the job in the journal, and is unique in its list.
	Key string
	// Cost is the job's rough share of the time, for the progress display. Zero means 1.
	Cost float64
	Run  func(ctx context.Context) (Result, error)
}

// Options say where and what to run.
type Options struct {
	// Dir holds the journals, and is made if need be. With none, the results are kept only in memory.
	Dir string
	// Plan describes all that the results depend on apart from their keys. Journals of
	// another plan are refused, so that no table mixes two experiments.
	Plan string
	Part Part
	// Serial runs the jobs one at a time and in order, as when they share hardware.
	Serial bool
	// Progress, if set, gets a bar if it is a terminal and a line every tenth otherwise.
	Progress io.Writer
}

// Run does those jobs of the part that no journal holds. If every job of every part then
// has a result, it returns them in the jobs' order; if not, it returns how many lack one.
func Run[Result any](ctx context.Context, options Options, jobs []Job[Result]) (results []Result, missing int, err error) {
	done, err := readJournals(options.Dir, options.Plan)
	if err != nil {
		return nil, 0, err
	}
	var todo []Job[Result]
	seen := make(map[string]bool, len(jobs))
	for i, job := range jobs {
		if seen[job.Key] {
			return nil, 0, fmt.Errorf("two jobs are named %q", job.Key)
		}
		seen[job.Key] = true
		if done[job.Key] == nil && options.Part.holds(i) {
			todo = append(todo, job)
		}
	}
	if options.Dir == "" {
		var mutex sync.Mutex
		err := runAll(ctx, options, todo, func(e entry) error {
			mutex.Lock()
			defer mutex.Unlock()
			done[e.Key] = e.Result
			return nil
		})
		if err != nil {
			return nil, 0, err
		}
	} else if len(todo) > 0 {
		if err := runJournalled(ctx, options, todo); err != nil {
			return nil, 0, err
		}
		// Reading all back takes in the parts that ended meanwhile, and gives a single
		// run exactly the values that a merge would have.
		if done, err = readJournals(options.Dir, options.Plan); err != nil {
			return nil, 0, err
		}
	}
	return collect(jobs, done)
}

func runJournalled[Result any](ctx context.Context, options Options, jobs []Job[Result]) (err error) {
	log, err := openJournal(options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, log.close()) }()
	if err = runAll(ctx, options, jobs, log.append); err != nil && ctx.Err() != nil {
		return fmt.Errorf("stopped; the same command resumes from %s: %w", options.Dir, err)
	}
	return err
}

func runAll[Result any](ctx context.Context, options Options, jobs []Job[Result], keep func(entry) error) error {
	total := 0.0
	for _, job := range jobs {
		total += job.cost()
	}
	display := newProgress(options.Progress, len(jobs), total)
	defer display.close()

	group, running := errgroup.WithContext(ctx)
	if group.SetLimit(runtime.GOMAXPROCS(0)); options.Serial {
		group.SetLimit(1)
	}
	for _, job := range jobs {
		group.Go(func() error {
			if err := running.Err(); err != nil {
				return err
			}
			shown := &jobProgress{display: display, cost: job.cost()}
			result, err := job.Run(context.WithValue(running, jobProgressKey{}, shown))
			if err != nil {
				return fmt.Errorf("%s: %w", job.Key, err)
			}
			encoded, err := json.Marshal(result)
			if err != nil {
				return fmt.Errorf("%s: %w", job.Key, err)
			}
			defer shown.advance(1, 1)
			return keep(entry{job.Key, encoded})
		})
	}
	if err := group.Wait(); err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	return nil
}

func (j Job[Result]) cost() float64 {
	if j.Cost > 0 {
		return j.Cost
	}
	return 1
}

func collect[Result any](jobs []Job[Result], done map[string]json.RawMessage) (results []Result, missing int, err error) {
	results = make([]Result, len(jobs))
	for i, job := range jobs {
		if done[job.Key] == nil {
			missing++
		} else if err := json.Unmarshal(done[job.Key], &results[i]); err != nil {
			return nil, 0, fmt.Errorf("the stored result of %s is damaged: %w", job.Key, err)
		}
	}
	if missing > 0 {
		return nil, missing, nil
	}
	return results, 0, nil
}
