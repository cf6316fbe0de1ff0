// The installed libhackrf with only the functions that 2021.03.1 had: no flush, no counters.
#include <dlfcn.h>

typedef long (*function)(long, long, long);

#define FORWARD(name)                                                   \
	long hackrf_##name(long a, long b, long c)                      \
	{                                                               \
		void *installed = dlopen("libhackrf.so.0", RTLD_NOW);   \
		return ((function)dlsym(installed, "hackrf_" #name))(a, b, c); \
	}

FORWARD(init)
FORWARD(error_name)
FORWARD(board_id_name)
FORWARD(device_list)
FORWARD(device_list_free)
FORWARD(device_list_open)
FORWARD(close)
FORWARD(board_id_read)
FORWARD(version_string_read)
FORWARD(set_sample_rate_manual)
FORWARD(set_freq)
FORWARD(set_baseband_filter_bandwidth)
FORWARD(set_lna_gain)
FORWARD(set_vga_gain)
FORWARD(set_txvga_gain)
FORWARD(set_amp_enable)
FORWARD(set_antenna_enable)
FORWARD(set_hw_sync_mode)
FORWARD(start_rx)
FORWARD(start_tx)
FORWARD(stop_rx)
FORWARD(stop_tx)

const char *hackrf_library_release(void) { return "2021.03.1"; }
