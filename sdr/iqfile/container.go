// This file tells containers apart, and decides when a fault in one can be got past.

package iqfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/zcradio/zcradio/internal/parse/decompress"
)

// signatureBytes covers every magic number. That of tar lies furthest in.
const signatureBytes = 265

// identify tells the container from a recording's first bytes, or else from its name.
func (o ReadOptions) identify(start []byte, named Container) (Container, error) {
	switch {
	case isWAV(start):
		return WAV, nil
	case isNumPy(start):
		return NumPy, nil
	case isGNURadio(start):
		return GNURadio, nil
	case isSDRangel(start):
		return SDRangel, nil
	case isTar(start):
		return SigMFArchive, nil
	case decompress.Detect(start) != "":
		return "", fmt.Errorf("it holds %s data within another layer, and only one is expanded", decompress.Detect(start))
	case named == WAV:
		return Raw, o.getPast(errors.New("not a WAV file: it does not start with a RIFF or RF64 header"))
	case named == NumPy:
		return Raw, o.getPast(errors.New("not a NumPy file: it does not start with NumPy's header"))
	case named == SigMFArchive:
		return Raw, o.getPast(errors.New("not a SigMF archive: it is not a tar file"))
	}
	return named, nil
}

// getPast turns a fault in a recording's metadata into a warning, if the caller has given the format.
func (o ReadOptions) getPast(fault error) error {
	switch {
	case fault == nil:
		return nil
	case o.Override.Format == "":
		return fmt.Errorf("%w; its samples can still be read if their format and rate are given", fault)
	}
	o.warnf("%v: reading the samples as %s all the same", fault, o.Override.Format)
	return nil
}

// isSegmented reports whether a container is read by a segmentWalker.
func isSegmented(container Container) bool {
	return slices.Contains([]Container{NumPy, GNURadio, SDRangel}, container)
}
