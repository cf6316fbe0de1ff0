package paper

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var results = flag.String("results", "", "copy the claims from this directory of a full run into docs/paper.md")

const manualPath = "../../../docs/paper.md"

var copiedClaims = regexp.MustCompile(`(?s)<!-- claims\.md (\w*) -->\n(.*)<!-- end of claims\.md -->`)

func checksum(text string) string { return fmt.Sprintf("%.4x", sha256.Sum256([]byte(text))) }

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestMarkdownSaysAllThatThePageDoes(t *testing.T) {
	p := pageWith(t, only("at once|immediate", measures{GoodputMbps: 8, ConvergenceSeconds: 9, Starved: 5}, measures{GoodputMbps: 1}))
	for i := range p.Sections {
		p.Sections[i].Figures = nil
	}
	var page bytes.Buffer
	if err := pageTemplate().Execute(&page, p); err != nil {
		t.Fatal(err)
	}
	markdown := oneLine(p.markdown())
	texts := regexp.MustCompile(`(?:<li>|<td>|class="ours">|colspan="3">|Test: )([^<]+)`).FindAllStringSubmatch(page.String(), -1)
	for _, text := range texts {
		if !strings.Contains(markdown, oneLine(html.UnescapeString(text[1]))) {
			t.Errorf("only the page says %q", text[1])
		}
	}
	if len(texts) < 100 || !strings.Contains(markdown, "not the paper's rule: reproduced") {
		t.Errorf("the page has only %d texts, or the other rule is not shown", len(texts))
	}
}

func TestManualHoldsAnUneditedCopyOfTheClaims(t *testing.T) {
	const advice = "run zcradio paper --out DIR, and this test with -results DIR"
	manual := strings.ReplaceAll(read(t, manualPath), "\r\n", "\n")
	if *results != "" {
		claims := "\n" + read(t, filepath.Join(*results, markdownName)) + "\n"
		manual = copiedClaims.ReplaceAllLiteralString(manual, "<!-- claims.md "+checksum(claims)+" -->\n"+claims+"<!-- end of claims.md -->")
		if err := os.WriteFile(manualPath, []byte(manual), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	copied := copiedClaims.FindStringSubmatch(manual)
	if copied == nil || copied[1] != checksum(copied[2]) {
		t.Fatal("the claims in docs/paper.md have been edited: " + advice)
	}
	p := pageWith(t, all(measures{}))
	texts := append([]string{fmt.Sprintf("From %d runs with seed 1", p.Runs)}, p.Common...)
	for _, s := range p.Sections {
		texts = append(texts, s.Setup...)
	}
	for _, c := range p.Claims() {
		texts = append(texts, c.ID+" | "+c.Paper+" | "+c.Test)
	}
	for _, text := range texts {
		if !strings.Contains(oneLine(copied[2]), oneLine(text)) {
			t.Errorf("docs/paper.md lacks %q: %s", text, advice)
		}
	}
}

// Both engines measure 64 saturated stations, and the README must give each MAC's figure that is less kind to ZC.
func TestReadmeHeadlinesTheFiguresLessKindToZC(t *testing.T) {
	figures := func(path, pattern string) (zc, csma float64) {
		match := regexp.MustCompile(pattern).FindStringSubmatch(oneLine(read(t, path)))
		if match == nil {
			t.Fatalf("%s has nothing like %s", path, pattern)
		}
		zc, _ = strconv.ParseFloat(match[1], 64)
		csma, _ = strconv.ParseFloat(match[2], 64)
		return zc, csma
	}
	slotZC, slotCSMA := figures(manualPath, `\| 2b \|.*?; (\d\.\d+)[^|]*? against (\d\.\d+)`)
	sampleZC, sampleCSMA := figures(manualPath, `On samples, ZC carries (\d\.\d+) Mb/s and CSMA (\d\.\d+)`)
	zc, csma := figures("../../../README.md", `stations carry (\d\.\d) Mb/s.*?CSMA carries (\d\.\d)`)
	if got, want := fmt.Sprintf("%.1f and %.1f", zc, csma), fmt.Sprintf("%.1f and %.1f", min(slotZC, sampleZC), max(slotCSMA, sampleCSMA)); got != want {
		t.Errorf("the README has %s, want %s", got, want)
	}
}
