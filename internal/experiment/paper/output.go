package paper

import (
	"bytes"
	_ "embed" // for the page's template
	"encoding/csv"
	"html/template"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/internal/experiment/shard"
)

// PageName is the file that holds the whole report.
const PageName = "index.html"

//go:embed page.html
var pageSource string

func pageTemplate() *template.Template {
	return template.Must(template.New(PageName).Funcs(template.FuncMap{
		"drawing": drawing,
		"class":   func(v Verdict) string { return strings.ReplaceAll(string(v), " ", "-") },
	}).Parse(pageSource))
}

// page is what the template shows.
type page struct {
	Quick            bool
	Seed             uint64
	Runs             int
	Common, Warnings []string
	Sections         []section
}

// Claims returns the claims of all sections.
func (p page) Claims() []Claim {
	var claims []Claim
	for _, s := range p.Sections {
		claims = append(claims, s.Claims...)
	}
	return claims
}

// tally is how many claims have one verdict.
type tally struct {
	Verdict Verdict
	Count   int
}

// Tallies counts the verdicts that occur.
func (p page) Tallies() []tally {
	count := map[Verdict]int{}
	for _, claim := range p.Claims() {
		count[claim.Verdict]++
	}
	var tallies []tally
	for _, verdict := range []Verdict{Reproduced, Partly, NotReproduced, Undecided, Measured} {
		if count[verdict] > 0 {
			tallies = append(tallies, tally{verdict, count[verdict]})
		}
	}
	return tallies
}

// drawing returns a figure as an element of the page. The chart has escaped its own text.
func drawing(f figure) (template.HTML, error) {
	svg, err := f.SVG()
	_, element, _ := strings.Cut(string(svg), "<svg") // without the XML declaration
	return template.HTML("<svg" + element), err
}

// write puts the page in both forms, the claims, and each figure's picture and table in a directory.
func (p page) write(dir string) error {
	for _, s := range p.Sections {
		for _, f := range s.Figures {
			if err := f.write(dir); err != nil {
				return err
			}
		}
	}
	rows := [][]string{{"id", "paper", "test", "ours", "verdict", "reason", "ours_end_of_round", "verdict_end_of_round"}}
	for _, c := range p.Claims() {
		rows = append(rows, []string{c.ID, c.Paper, c.Test, c.Ours, string(c.Verdict), c.Reason, c.OursEndOfRound, string(c.VerdictEndOfRound)})
	}
	if err := writeCSV(filepath.Join(dir, "claims.csv"), rows); err != nil {
		return err
	}
	if err := shard.WriteFile(filepath.Join(dir, markdownName), []byte(p.markdown())); err != nil {
		return err
	}
	var html bytes.Buffer
	if err := pageTemplate().Execute(&html, p); err != nil {
		return err
	}
	return shard.WriteFile(filepath.Join(dir, PageName), html.Bytes())
}

func (f figure) write(dir string) error {
	picture, err := f.PNG()
	if err != nil {
		return err
	}
	if err := shard.WriteFile(filepath.Join(dir, f.Name+".png"), picture); err != nil {
		return err
	}
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 7, 64) }
	rows := [][]string{{"series", f.X.Label, f.Y.Label, "low", "high"}}
	for _, series := range f.Series {
		for _, point := range series.Points {
			if point.Low == point.High {
				point.Low, point.High = point.Y, point.Y
			}
			rows = append(rows, []string{series.Name, number(point.X), number(point.Y), number(point.Low), number(point.High)})
		}
	}
	return writeCSV(filepath.Join(dir, f.Name+".csv"), rows)
}

func writeCSV(path string, rows [][]string) error {
	var table bytes.Buffer
	if err := csv.NewWriter(&table).WriteAll(rows); err != nil {
		return err
	}
	return shard.WriteFile(path, table.Bytes())
}
