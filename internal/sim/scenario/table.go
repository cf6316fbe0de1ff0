package scenario

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// table is a TOML table. A read that fails records a mistake in the
// document and leaves its target alone, so callers check only once.
type table struct {
	*document
	path   string
	values map[string]any
}

// value is what a key is read into: the flags of package flagvalue are such.
type value interface{ Set(text string) error }

func (t *table) has(key string) bool { return t.values[key] != nil }

// line returns the line of a key, or the table's own if it has no such key.
func (t *table) line(key string) int { return cmp.Or(t.lines[child(t.path, key)], t.lines[t.path], 1) }

func (t *table) fail(key, format string, args ...any) {
	if t.mistake == nil {
		t.mistake = errorAt(t.line(key), format, args...)
	}
}

// keys returns the table's keys in the order of the file.
func (t *table) keys() []string {
	keys := slices.Sorted(maps.Keys(t.values))
	slices.SortStableFunc(keys, func(a, b string) int { return t.line(a) - t.line(b) })
	return keys
}

func (t *table) allowOnly(what string, known ...string) {
	for _, key := range t.keys() {
		if !slices.Contains(known, key) {
			t.fail(key, "%s has no key %q: use %s", what, key, strings.Join(known, ", "))
			return
		}
	}
}

// read parses a key, if it is there, as the flag of the same kind would be.
func (t *table) read(key string, target value) {
	if !t.has(key) {
		return
	}
	text, ok := scalar(t.values[key])
	if !ok {
		t.fail(key, "%s takes one number or one quoted word", key)
	} else if err := target.Set(text); err != nil {
		t.fail(key, "%s: %v", key, err)
	}
}

func scalar(v any) (string, bool) {
	switch v := v.(type) {
	case string:
		return v, true
	case int64:
		return strconv.FormatInt(v, 10), true
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), true
	case bool:
		return strconv.FormatBool(v), true
	}
	return "", false
}

func (t *table) flag(key string) bool {
	set, ok := t.values[key].(bool)
	if !ok && t.has(key) {
		t.fail(key, "%s is true or false, without quotes", key)
	}
	return set
}

// names reads one name or a list of them. An accent is the same however it was typed.
func (t *table) names(key string) (names []string) {
	items, isList := t.values[key].([]any)
	if !isList && t.has(key) {
		items = []any{t.values[key]}
	}
	for _, item := range items {
		name, ok := item.(string)
		if !ok {
			t.fail(key, "%s takes names in quotes", key)
		}
		names = append(names, norm.NFC.String(name))
	}
	return names
}

func (t *table) table(key string) *table {
	values, ok := t.values[key].(map[string]any)
	if !ok && t.has(key) {
		t.fail(key, "%[1]s is one table: write [%[1]s]", key)
	}
	return &table{t.document, child(t.path, key), values}
}

func (t *table) tables(key string) (tables []*table) {
	items, ok := t.values[key].([]any)
	for i := 0; ok && i < len(items); i++ {
		var values map[string]any
		values, ok = items[i].(map[string]any)
		tables = append(tables, &table{t.document, child(child(t.path, key), strconv.Itoa(i)), values})
	}
	if !ok && t.has(key) {
		t.fail(key, "each %[1]s is a table of its own: write [[%[1]s]] above it", key)
	}
	return tables
}
