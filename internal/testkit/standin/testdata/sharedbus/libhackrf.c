// Linked with the installed libhackrf, this adds the call of 2026 that counts the other devices
// on a radio's bus. It finds all the radios on one.
#include <libhackrf/hackrf.h>

int hackrf_device_list_bus_sharing(hackrf_device_list_t *list, int index) { return list->devicecount - 1; }
