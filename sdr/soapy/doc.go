// Package soapy drives any radio that SoapySDR has a module for, such as a USRP, a bladeRF or a LimeSDR.
//
// [Open] gives a [Radio]. [Radio.Receive] and [Radio.Transmit] are its two streams, and
// [Radio.Drive] runs an [sdr.Node] with timed bursts on a full-duplex device that has timestamps.
// Samples cross in the device's native format, and are scaled so that its full scale is 1.
//
// libSoapySDR 0.7 or 0.8 is loaded when first needed, so a program builds without it and without
// cgo. The environment variable ZCRADIO_LIBSOAPYSDR names its file where the system does not find
// it. Only its warnings and errors reach standard error, unless SOAPY_SDR_LOG_LEVEL is set.
//
// The package is tested with libSoapySDR over simulated devices, not on a physical radio.
package soapy
