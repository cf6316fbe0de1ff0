package web

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

const defaultHost = "127.0.0.1"

// Address is where a server listens. The zero value is nowhere.
type Address struct {
	host string
	port uint16
}

// ParseAddress reads HOST:PORT. A port alone, with or without its colon, is
// on 127.0.0.1, so that only a named host opens the server to a network.
func ParseAddress(text string) (Address, error) {
	host, port, err := net.SplitHostPort(text)
	if !strings.Contains(text, ":") {
		host, port, err = "", text, nil
	}
	number, portErr := strconv.ParseUint(port, 10, 16)
	if err != nil || portErr != nil {
		return Address{}, errors.New("use a port up to 65535 or HOST:PORT, as in 8080 or 0.0.0.0:8080")
	}
	if host == "" {
		host = defaultHost
	}
	return Address{host: host, port: uint16(number)}, nil
}

// IsZero reports that no address was given.
func (a Address) IsZero() bool { return a.host == "" }

// String returns HOST:PORT, or nothing for the zero value.
func (a Address) String() string {
	if a.IsZero() {
		return ""
	}
	return net.JoinHostPort(a.host, strconv.Itoa(int(a.port)))
}

func (a Address) url(boundPort uint16) string {
	if ip, err := netip.ParseAddr(a.host); err == nil && ip.IsUnspecified() {
		a.host = defaultHost
	}
	a.port = boundPort
	return "http://" + a.String() + "/"
}
