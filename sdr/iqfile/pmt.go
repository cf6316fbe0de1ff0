// This file reads GNU Radio's serialised polymorphic types (PMT): a tag byte, then big-endian contents.

package iqfile

import (
	"encoding/binary"
	"math"
)

const (
	pmtTrue, pmtFalse, pmtSymbol, pmtInt32, pmtDouble, pmtComplex, pmtNull       = 0, 1, 2, 3, 4, 5, 6
	pmtPair, pmtVector, pmtDict, pmtUniformVector, pmtUint64, pmtTuple, pmtInt64 = 7, 8, 9, 10, 11, 12, 13

	maxPMTDepth = 32
)

// pmtNumbers is a value's numbers in order, with 1 for true and 0 for false. A float64 holds
// any size of a file and any second of Unix time.
type pmtNumbers []float64

// at returns a number, or 0 if there are fewer.
func (n pmtNumbers) at(i int) float64 {
	if i < len(n) {
		return n[i]
	}
	return 0
}

// pmtReader takes values from the start of rest. Once it has failed, it gives zeros.
type pmtReader struct {
	rest   []byte
	failed bool
}

func (r *pmtReader) take(n uint64) []byte {
	if r.failed = r.failed || n > uint64(len(r.rest)); r.failed {
		return make([]byte, min(n, 8))
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *pmtReader) unsigned(bytes uint64) uint64 {
	var padded [8]byte
	copy(padded[8-bytes:], r.take(bytes))
	return binary.BigEndian.Uint64(padded[:])
}

// dictionary adds the entries of a list of pairs, which is linked by pmtPair in early versions and by pmtDict in later ones.
func (r *pmtReader) dictionary(entries map[string]pmtNumbers) {
	for link := r.unsigned(1); link != pmtNull && !r.failed; link = r.unsigned(1) {
		if link != pmtPair && link != pmtDict || r.unsigned(1) != pmtPair || r.unsigned(1) != pmtSymbol {
			r.failed = true
			return
		}
		key := string(r.take(r.unsigned(2)))
		if value := r.value(nil, 0); !r.failed && entries[key] == nil {
			entries[key] = value
		}
	}
}

// value reads any value, and appends its numbers apart from those of uniform vectors.
func (r *pmtReader) value(numbers pmtNumbers, depth int) pmtNumbers {
	r.failed = r.failed || depth > maxPMTDepth
	tag := r.unsigned(1)
	for ; tag == pmtPair || tag == pmtDict; tag = r.unsigned(1) { // A long list is not a deep one.
		numbers = r.value(numbers, depth+1)
	}
	switch tag {
	case pmtTrue, pmtFalse:
		return append(numbers, float64(pmtFalse-tag))
	case pmtInt32:
		return append(numbers, float64(int32(r.unsigned(4))))
	case pmtInt64:
		return append(numbers, float64(int64(r.unsigned(8))))
	case pmtUint64:
		return append(numbers, float64(r.unsigned(8)))
	case pmtDouble:
		return append(numbers, math.Float64frombits(r.unsigned(8)))
	case pmtVector, pmtTuple:
		for count := r.unsigned(4); count > 0 && !r.failed; count-- {
			numbers = r.value(numbers, depth+1)
		}
	case pmtUniformVector:
		const elementBytes, kindMask = "\x01\x01\x02\x02\x04\x04\x08\x08\x04\x08\x08\x10", 0x7f
		kind, count, padding := r.unsigned(1)&kindMask, r.unsigned(4), r.unsigned(1)
		if r.failed = r.failed || kind >= uint64(len(elementBytes)); !r.failed {
			r.take(padding + count*uint64(elementBytes[kind]))
		}
	case pmtSymbol:
		r.take(r.unsigned(2))
	case pmtComplex:
		r.take(16)
	case pmtNull:
	default:
		r.failed = true
	}
	return numbers
}
