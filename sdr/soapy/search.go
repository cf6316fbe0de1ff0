package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unsafe"
)

// arguments are SoapySDR's keys and values, which choose a device or describe one that was found.
type arguments map[string]string

func parseArguments(text string) (arguments, error) {
	args := arguments{}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(pair, "=")
		switch key, value = strings.TrimSpace(key), strings.TrimSpace(value); {
		case strings.TrimSpace(pair) == "":
		case key == "" || value == "" || strings.ContainsRune(pair, 0):
			return nil, fmt.Errorf("%q is not a SoapySDR argument: write key=value, as in driver=uhd,serial=31A3F1", pair)
		default:
			args[key] = value
		}
	}
	return args, nil
}

// with returns args and more, of which the latter win.
func (args arguments) with(more arguments) arguments {
	both := maps.Clone(args)
	maps.Copy(both, more)
	return both
}

func (args arguments) hasAny(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return args[key] != "" })
}

// identity returns the arguments that choose a device that was found.
func (args arguments) identity() string {
	identity := "driver=" + args["driver"]
	if serial := args["serial"]; serial != "" {
		identity += ",serial=" + serial
	}
	return identity
}

// localDrivers are those that can search this computer's buses alone. SoapySDR itself would ask
// every installed module, and several of them broadcast on the network.
var localDrivers = []string{"uhd", "bladerf", "lime", "hackrf"}

const plutoDriver = "plutosdr"

const plutoIsSlow = "a Pluto carries only 4 to 7 Msps over USB, too few for a live stream of 802.11b"

// queries returns the searches that args ask for. Each names its driver.
func (args arguments) queries() (queries []arguments, err error) {
	drivers := localDrivers
	switch {
	case args["driver"] == plutoDriver && !args.hasAny("uri", "hostname"):
		return nil, errors.New(plutoIsSlow + ", and its module may search the network: to try one even so, give uri= or hostname=")
	case args.hasAny("driver"):
		drivers = []string{args["driver"]}
	case args.hasAny("remote"):
		drivers = []string{"remote"}
	}
	for _, driver := range drivers {
		query := args.with(arguments{"driver": driver})
		// UHD broadcasts for its networked models unless it is given a type or a place.
		if driver == "uhd" && !args.hasAny("type", "addr", "resource") {
			query["type"] = "b200"
		}
		queries = append(queries, query)
	}
	return queries, nil
}

// search returns, for each device that matches, the arguments that open it.
func (lib *library) search(args arguments) (devices []arguments, err error) {
	queries, err := args.queries()
	for _, query := range queries {
		lib.withKwargs(query, func(converted *cKwargs) {
			var count uint
			list := lib.enumerate(converted, &count)
			if list == nil {
				return
			}
			defer lib.clearKwargsList(list, count)
			for _, found := range unsafe.Slice(list, count) {
				device, values := maps.Clone(query), goStrings(found.values, found.size)
				for i, key := range goStrings(found.keys, found.size) {
					device[key] = values[i]
				}
				devices = append(devices, device)
			}
		})
	}
	return devices, err
}

// find is search with an error, in one line, that says what there is when nothing matches.
func find(text string) (*library, []arguments, error) {
	args, err := parseArguments(text)
	if err != nil {
		return nil, nil, err
	}
	lib, err := loadLibrary()
	if err != nil {
		return nil, nil, err
	}
	devices, err := lib.search(args)
	if err != nil || len(devices) > 0 {
		return lib, devices, err
	}
	problem := "no SoapySDR device found"
	if len(args) > 0 {
		problem = "no SoapySDR device matches " + text
		if others := lib.searchOthers(); len(others) > 0 {
			return nil, nil, fmt.Errorf("%s: found %s", problem, strings.Join(identities(others), " and "))
		}
	}
	modules := lib.takeStrings(lib.listModules)
	for i, path := range modules {
		modules[i] = filepath.Base(path)
	}
	return nil, nil, fmt.Errorf("%s (modules installed: %s): plug one in, or name its driver=; %s",
		problem, cmp.Or(strings.Join(modules, ", "), "none"), installAdvice)
}

// searchOthers returns the local devices. It leaves out any other driver, since that might search
// further afield without the user's arguments than with them.
func (lib *library) searchOthers() []arguments {
	devices, _ := lib.search(arguments{}) // Only a named driver can be refused.
	return devices
}

func identities(devices []arguments) (names []string) {
	for _, device := range devices {
		names = append(names, device.identity())
	}
	return names
}

// List returns, for each device that args match, arguments that choose it, or an error that says
// why there is none. It searches as [Config.Args] describes.
func List(args string) ([]string, error) {
	_, devices, err := find(args)
	return identities(devices), err
}
