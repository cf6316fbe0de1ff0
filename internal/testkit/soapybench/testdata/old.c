// SoapySDR 0.7's C ABI over the installed library, in which dlsym finds every other function.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

const char *SoapySDR_getABIVersion(void) { return "0.7"; }

int SoapySDRDevice_setupStream(void *device, void **stream, int direction, const char *format, const size_t *channels, size_t count, const void *args) {
	void *(*setup)(void *, int, const char *, const size_t *, size_t, const void *) = dlsym(RTLD_NEXT, "SoapySDRDevice_setupStream");
	*stream = setup(device, direction, format, channels, count, args);
	return *stream ? 0 : -1;
}
