package tap

import (
	"fmt"
	"strings"
	"unicode"
)

const maxInterfaceNameBytes = 15

// CheckInterfaceName says why Linux would not take name for an interface, or returns nil.
func CheckInterfaceName(name string) error {
	if !isFileName(name) || len(name) > maxInterfaceNameBytes || strings.ContainsAny(name, ":% ") {
		return fmt.Errorf("%q cannot name an interface: use 1 to %d letters and digits, as in zc0", name, maxInterfaceNameBytes)
	}
	return nil
}

// CheckNamespaceName says why name cannot be that of a network namespace, or returns nil.
func CheckNamespaceName(name string) error {
	if !isFileName(name) {
		return fmt.Errorf("%q cannot name a network namespace: use a name from \"ip netns list\"", name)
	}
	return nil
}

func isFileName(name string) bool {
	return name != "" && name != "." && name != ".." &&
		!strings.ContainsFunc(name, func(r rune) bool { return r == '/' || unicode.IsControl(r) })
}
