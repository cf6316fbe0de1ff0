// This file reads the header of NumPy's .npy files, and decides how an array's shape holds samples.

package iqfile

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	numPyMagic = "\x93NUMPY"
	// usualNumPyHeaderBytes is what NumPy pads the header of a plain array to.
	usualNumPyHeaderBytes = 128
	// likelyChannels bounds a dimension that is taken for channels. A longer one counts samples or buffers.
	likelyChannels = 16
)

func isNumPy(start []byte) bool { return bytes.HasPrefix(start, []byte(numPyMagic)) }

// numPyArray is the header's dictionary.
type numPyArray struct {
	// Type is a name such as "<c8", or a list of fields with a name and a type each.
	Type    json.RawMessage `json:"descr"`
	Fortran bool            `json:"fortran_order"`
	Shape   []int64         `json:"shape"`
}

func parseNumPyHeader(in cursor) (segment, error) {
	const version, length, shortPrefix, longPrefix = 6, 8, 10, 12
	s, start := segment{headerBytes: usualNumPyHeaderBytes}, in.peek(longPrefix)
	var prefix, size int64
	switch {
	case len(start) < longPrefix:
		return s, errors.New("the NumPy header is cut short")
	case start[version] == 1:
		prefix, size = shortPrefix, int64(binary.LittleEndian.Uint16(start[length:]))
	case start[version] == 2, start[version] == 3:
		prefix, size = longPrefix, int64(binary.LittleEndian.Uint32(start[length:]))
	default:
		return s, fmt.Errorf("NumPy format version %d is not one of 1 to 3", start[version])
	}
	if prefix+size > maxHeaderBytes {
		return s, fmt.Errorf("the NumPy header passes the limit of %d KiB", maxHeaderBytes>>10)
	}
	s.headerBytes = prefix + size
	header := in.peek(int(s.headerBytes))
	if len(header) < int(s.headerBytes) {
		return s, errors.New("the NumPy header is cut short")
	}
	var array numPyArray
	if json.Unmarshal(pythonToJSON(header[prefix:]), &array) != nil || array.Type == nil || array.Shape == nil {
		return s, fmt.Errorf("the NumPy header %.80q gives no type and shape", bytes.TrimSpace(header[prefix:]))
	}
	return s, array.describe(&s)
}

// pythonToJSON respells a literal of dictionaries, lists, tuples, plain strings, integers and truth values.
func pythonToJSON(literal []byte) (text []byte) {
	var quote byte
	for _, c := range literal {
		switch {
		case c == quote && c != 0:
			quote, c = 0, '"'
		case quote != 0:
		case c == '\'', c == '"':
			quote, c = c, '"'
		case c == '(':
			c = '['
		case c == ')', c == ']', c == '}':
			if text = bytes.TrimSuffix(text, []byte{','}); c == ')' {
				c = ']'
			}
		case c == 'T', c == 'F':
			c += 'a' - 'A'
		case c <= ' ', c == 'L': // Python 2 ends a long integer in L.
			continue
		}
		text = append(text, c)
	}
	return text
}

// element returns the encoding of an array's numbers, and how many of them make an element: 2 or 1.
func (a numPyArray) element() (stored encoding, components int64, err error) {
	var name string
	var fields [][]string
	components = 1
	if json.Unmarshal(a.Type, &name) != nil && json.Unmarshal(a.Type, &fields) == nil &&
		len(fields) == 2 && len(fields[0]) == 2 && len(fields[1]) == 2 && fields[0][1] == fields[1][1] {
		name, components = fields[0][1], 2
	}
	code := strings.TrimLeft(name, "<>|=")
	width, _ := strconv.Atoi(code[min(len(code), 1):]) // No width matches no encoding.
	if strings.HasPrefix(code, "c") && components == 1 && width%2 == 0 {
		code, width, components = "f", width/2, 2
	}
	datatype := fmt.Sprintf("c%.1s%d_le", code, 8*width)
	if strings.HasPrefix(name, ">") {
		datatype = strings.Replace(datatype, "_le", "_be", 1)
	}
	if stored, err = findEncoding(Format(datatype)); err != nil || stored.width != width {
		return stored, 0, fmt.Errorf("the NumPy type %.60s holds no samples that are read: save them as complex64", a.Type)
	}
	return stored, components, nil
}

func (a numPyArray) describe(s *segment) error {
	stored, components, err := a.element()
	if err != nil {
		return err
	}
	size := components * int64(stored.width)
	for _, length := range a.Shape {
		if length < 0 || length > 0 && size >= toEnd/length {
			return fmt.Errorf("the NumPy shape %.60s is impossible", fmt.Sprint(a.Shape))
		}
		size *= length
	}
	if s.metadata.Format, s.dataBytes = stored.format, size; size == 0 {
		return nil
	}

	// From here on the last dimension is the one whose elements are neighbours in the file.
	shape := slices.DeleteFunc(slices.Clone(a.Shape), func(length int64) bool { return length == 1 })
	if a.Fortran {
		slices.Reverse(shape)
	}
	switch n := len(shape); {
	case components == 2:
	case n <= 1:
		s.guess = "the NumPy array is real, so its values are taken as I and Q in turn"
		return nil
	case shape[n-1] == 2:
		shape = shape[:n-1]
	case shape[n-2] == 2 && (n == 2 || !a.Fortran):
		s.planes = planeSize{shape[n-1] * int64(stored.width), int64(stored.width)}
		shape = slices.Delete(shape, n-2, n-1)
	case n == 2 && shape[1]%2 == 0 && shape[1] <= 2*likelyChannels:
		shape[1] /= 2
	default:
		return fmt.Errorf("the NumPy array is real, and its shape %.60s has no axis of two for I and Q", fmt.Sprint(a.Shape))
	}
	switch n := len(shape); {
	case n <= 1:
	case n == 2 && shape[1] <= min(shape[0], likelyChannels) && s.planes == planeSize{}:
		s.channels = int(shape[1])
	case n == 2 && shape[0] <= likelyChannels:
		s.rows = int(shape[0])
	default:
		s.guess = fmt.Sprintf("the NumPy array has the shape %.60s, so it is taken as one stream in rows of %d samples", fmt.Sprint(a.Shape), shape[n-1])
	}
	return nil
}
