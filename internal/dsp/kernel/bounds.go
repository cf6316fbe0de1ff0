package kernel

// Assembly checks nothing, so each kernel first proves that all it will touch lies within its
// slices.

// maxStride keeps the product of a stride and a length from overflowing.
const maxStride = 1 << 20

// prefix returns the first n elements. Unlike s[:n], it panics if they pass the length of s
// and not only its capacity.
func prefix[T any](s []T, n int) []T { return s[:n:len(s)] }

// bounded returns a stride or a count, and panics if it is negative or above maxStride.
func bounded(n int) int {
	if uint(n) > maxStride {
		panic("kernel: a stride or count is out of range")
	}
	return n
}
