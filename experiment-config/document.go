package config

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// notUTF8 replaces bytes of another encoding. They are harmless in a comment, and refused in a value.
const notUTF8 = "\ufffd"

var (
	// typography is what word processors and web pages put in place of plain characters.
	typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u200b", "", "\ufeff", "", "\x1a", "",
		"“", `"`, "”", `"`, "‘", "'", "’", "'")
	indentation = regexp.MustCompile(`(?m)^[ \t]+`)
	// codeFence is left over when a config is copied from Markdown.
	codeFence = regexp.MustCompile("(?m)^```.*$")
)

// document returns the file's one mapping.
func (s source) document(text string) (root *yaml.Node, err error) {
	text = typography.Replace(strings.ToValidUTF8(text, notUTF8))
	text = commentTitle(codeFence.ReplaceAllString(text, ""))
	// YAML forbids tabs, and only the right width lines them up with the spaces around them.
	for _, width := range []int{2, 4, 8} {
		spaced := indentation.ReplaceAllStringFunc(text, func(indent string) string {
			return strings.ReplaceAll(indent, "\t", strings.Repeat(" ", width))
		})
		if root, err = s.decode(spaced); err == nil || spaced == text {
			break
		}
	}
	return root, err
}

func (s source) decode(text string) (*yaml.Node, error) {
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s is not valid YAML: %s", s.name, strings.TrimPrefix(err.Error(), "yaml: "))
		}
		switch node := document.Content[0]; {
		case isNull(node):
		case root != nil:
			return nil, fmt.Errorf("%s: a second document; put several sets of runs under %s", s.at(node), groupsKey)
		case node.Kind != yaml.MappingNode:
			return nil, fmt.Errorf("%s: expected lines of key: value", s.at(node))
		default:
			root = node
		}
	}
	if root == nil {
		return nil, fmt.Errorf("%s has no settings; expected lines of key: value", s.name)
	}
	return root, nil
}

// commentTitle turns a first line of plain words into a comment, unless it begins with a key.
func commentTitle(text string) string {
	body := strings.TrimLeft(text, " \r\n")
	line, _, _ := strings.Cut(body, "\n")
	words := strings.Fields(line)
	if len(words) == 0 || strings.ContainsAny(line, ":={[") || strings.ContainsAny(line[:1], "-%#") {
		return text
	}
	if _, err := lookupKey(words[0]); err == nil || issKeyName(words[0]) != "" {
		return text
	}
	return text[:len(text)-len(body)] + "#" + body
}
