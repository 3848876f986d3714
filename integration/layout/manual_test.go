package layout_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
)

var repository = os.DirFS("../..")

// readAll returns the files that match any of the patterns, by name.
func readAll(t *testing.T, patterns ...string) map[string]string {
	t.Helper()
	texts := make(map[string]string)
	for _, pattern := range patterns {
		names, _ := fs.Glob(repository, pattern)
		if len(names) == 0 {
			t.Fatalf("no file matches %s", pattern)
		}
		for _, name := range names {
			text, err := fs.ReadFile(repository, name)
			if err != nil {
				t.Fatal(err)
			}
			texts[name] = string(text)
		}
	}
	return texts
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([\w./-]*)(#[\w-]+)?\)`), regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	pages := readAll(t, "*.md", "docs/*.md")
	anchors := make(map[string]bool)
	for name, text := range pages {
		for _, match := range heading.FindAllStringSubmatch(text, -1) {
			anchors[name+"#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")] = true
		}
		if path.Dir(name) == "docs" && !strings.Contains(pages["README.md"], "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
	for name, text := range pages {
		for _, match := range link.FindAllStringSubmatch(regexp.MustCompile("(?s)```.*?```|`[^`]*`").ReplaceAllString(text, ""), -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			if _, err := fs.Stat(repository, target); err != nil || match[2] != "" && !anchors[target+match[2]] {
				t.Errorf("%s links to %s%s, which is not there", name, target, match[2])
			}
		}
	}
}

func TestGuaranteesNameTestsThatExist(t *testing.T) {
	var source strings.Builder
	for _, text := range readAll(t, "cache/*_test.go", "integration/*/*_test.go") {
		source.WriteString(text)
	}
	named := regexp.MustCompile(`Test[A-Z]\w+`).FindAllString(readAll(t, "docs/guarantees.md")["docs/guarantees.md"], -1)
	for _, name := range named {
		if !strings.Contains(source.String(), "func "+name+"(") {
			t.Errorf("there is no %s", name)
		}
	}
	if len(named) == 0 {
		t.Error("no test is named")
	}
}
