package paper

import (
	"fmt"
	"strings"
)

// markdownName is the page without its plots. The manual's account of the claims is a copy of it.
const markdownName = "claims.md"

func (p page) markdown() string {
	var text strings.Builder
	list := func(items []string) {
		for _, item := range items {
			text.WriteString(wrap("- " + item))
		}
	}
	for _, warning := range p.Warnings {
		fmt.Fprintf(&text, "**%s**\n\n", warning)
	}
	if p.Quick {
		return text.String()
	}
	var tallies []string
	for _, t := range p.Tallies() {
		tallies = append(tallies, fmt.Sprint(t.Count, " ", t.Verdict))
	}
	fmt.Fprintf(&text, "From %d runs with seed %d: %s.\n\n## Common to all experiments\n\n", p.Runs, p.Seed, strings.Join(tallies, ", "))
	list(p.Common)
	for _, s := range p.Sections {
		fmt.Fprintf(&text, "\n## %s\n\n", s.Title)
		list(s.Setup)
		text.WriteString("\n| | The paper | Test | Ours | Verdict |\n| --- | --- | --- | --- | --- |\n")
		var remarks []string
		for _, c := range s.Claims {
			fmt.Fprintf(&text, "| %s | %s | %s | %s | **%s** |\n", c.ID, c.Paper, c.Test, c.Ours, c.Verdict)
			if remark := strings.TrimSpace(c.Reason + " " + c.OtherRule()); remark != "" {
				remarks = append(remarks, "**"+c.ID+"** "+remark)
			}
		}
		if len(remarks) > 0 {
			text.WriteString("\n")
			list(remarks)
		}
	}
	return text.String()
}

// wrap breaks a list item into indented lines. None starts with "1.", which would begin a new list.
func wrap(item string) string {
	const width = 115
	var text strings.Builder
	words := strings.Split(item, " ")
	column, _ := text.WriteString(words[0])
	for _, word := range words[1:] {
		if column+len(word) >= width && strings.TrimLeft(word, "0123456789") != "." {
			text.WriteString("\n ")
			column = 1
		}
		text.WriteString(" " + word)
		column += 1 + len(word)
	}
	return text.String() + "\n"
}
