// Package soapybench is a SoapySDR module for tests, which the installed libSoapySDR loads. Its
// devices share one channel and one clock, in any number of processes, and each has the habits of a
// real radio's module. It never touches the network or a bus.
//
// The devices' sample clocks agree exactly, and their filters are not modelled.
package soapybench
