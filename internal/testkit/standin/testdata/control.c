// A HackRF's vendor requests: a HackRF One on firmware 2022.09.1, or a One or a Pro on 2026.01.3.
#include "standin.h"

#include <string.h>

#define REQUEST_TICKS 2500 // a control request takes a USB microframe
#define BOARD_PRO     5

enum request {
	SET_TRANSCEIVER_MODE = 1,
	SAMPLE_RATE_SET = 6,
	FILTER_BANDWIDTH_SET = 7,
	BOARD_ID_READ = 14,
	VERSION_STRING_READ = 15,
	SET_FREQ = 16,
	AMP_ENABLE = 17,
	PARTID_SERIALNO_READ = 18,
	SET_LNA_GAIN = 19,
	SET_VGA_GAIN = 20,
	SET_TXVGA_GAIN = 21,
	ANTENNA_ENABLE = 23,
	OPERACAKE_GET_BOARDS = 27,
	SET_HW_SYNC_MODE = 29,
	GET_M0_STATE = 41,
	BOARD_REV_READ = 45,
	SUPPORTED_PLATFORM_READ = 46,
};

// A Pro receives with its oscillator a quarter of the converter's rate from the centre, and
// shifts the samples back. That rate is the sample rate, doubled as often as fits into 40 Msps.
static int64_t pro_offset_hz(const struct radio *radio)
{
	int64_t converter_hz = 2 * radio->rate_millihertz / 1000;
	while (converter_hz && 2 * converter_hz <= 40000000)
		converter_hz *= 2;
	return converter_hz / 4;
}

// Firmware 2026.01.3 leaves the oscillator alone while the frequency asked for stays the same,
// whatever has become of the direction or the rate.
static void tune_pro(struct radio *radio, enum mode mode)
{
	if (radio->frequency_hz != radio->tuned_hz) {
		radio->tuned_hz = radio->frequency_hz;
		radio->shift = mode == MODE_TRANSMIT ? 0 : radio->frequency_hz < 2440000000 ? -1 : 1;
		radio->oscillator_hz = radio->frequency_hz + radio->shift * pro_offset_hz(radio);
	}
	radio->centre_hz = radio->oscillator_hz - (mode == MODE_RECEIVE ? radio->shift * pro_offset_hz(radio) : 0);
	radio->filter_hz = radio->rate_millihertz / 1000 * 3 / 4;
}

// Settings are stored while the radio is idle, and take effect at once while it is not.
static void apply_settings(struct radio *radio)
{
	enum mode mode = radio->mode ? radio->mode : radio->stopping_mode;
	if (mode == MODE_OFF)
		return;
	radio->amp = radio->amp_armed;
	radio->bias_tee = radio->bias_tee_armed;
	if (radio->board == BOARD_PRO)
		tune_pro(radio, mode);
	else
		radio->centre_hz = radio->frequency_hz;
}

static void finish_stop(struct radio *radio)
{
	radio->stopping_mode = MODE_OFF;
	radio->amp = radio->bias_tee = 0;
	if (!radio->firmware_2026)
		radio->amp_armed = radio->bias_tee_armed = 0;
}

// The request is acknowledged at once, and carried out mode_delay_ticks later.
static void set_mode(int index, enum mode mode)
{
	struct radio *radio = &bench->radios[index];
	ticks now = clock_now();
	if (radio->mode != MODE_OFF) {
		radio->stopping_mode = radio->mode;
		radio->idle_at = now + radio->mode_delay_ticks;
		stream_stop(index, now);
	}
	if (radio->stopping_mode && (mode != MODE_OFF || radio->idle_at <= now))
		finish_stop(radio);
	radio->mode = mode;
	if (mode == MODE_OFF)
		return;
	radio->active_at = (radio->idle_at > now ? radio->idle_at : now) + radio->mode_delay_ticks;
	apply_settings(radio);
	stream_start(index);
	++*(mode == MODE_RECEIVE ? &radio->receive_starts : &radio->transmit_starts);
}

void firmware_serial(int radio, uint32_t words[4])
{
	words[0] = words[1] = 0;
	words[2] = 0x57a2d100;
	words[3] = 0x0000a001 + radio;
}

static int reply(uint8_t *data, int room, const void *value, int length)
{
	length = length < room ? length : room;
	memcpy(data, value, length);
	return length;
}

static int set_gain(int64_t *gain_db, int value, int most, int step, uint8_t *data)
{
	data[0] = value <= most && value % step == 0;
	if (data[0])
		*gain_db = value;
	return 1;
}

static int answer(int index, enum request request, uint16_t value, uint16_t high, uint8_t *data, uint16_t length)
{
	struct radio *radio = &bench->radios[index];
	uint32_t words[10] = {0};
	if (request == SAMPLE_RATE_SET || request == SET_FREQ)
		memcpy(words, data, 8);
	switch (request) {
	case SET_TRANSCEIVER_MODE:
		if (value > MODE_TRANSMIT)
			break;
		set_mode(index, value);
		return 0;
	case SAMPLE_RATE_SET:
		radio->rate_millihertz = 1000LL * words[0] / words[1];
		return length;
	case FILTER_BANDWIDTH_SET:
		radio->filter_hz = (uint32_t)high << 16 | value;
		return 0;
	case SET_FREQ:
		radio->frequency_hz = 1000000LL * words[0] + words[1];
		return length;
	case AMP_ENABLE:
		radio->amp_armed = value;
		return 0;
	case ANTENNA_ENABLE:
		radio->bias_tee_armed = value;
		return 0;
	case SET_LNA_GAIN:
		return set_gain(&radio->lna_db, high, 40, 8, data);
	case SET_VGA_GAIN:
		return set_gain(&radio->vga_db, high, 62, 2, data);
	case SET_TXVGA_GAIN:
		return set_gain(&radio->tx_db, high, 47, 1, data);
	case SET_HW_SYNC_MODE:
		radio->trigger = value;
		return 0;
	case BOARD_ID_READ:
		return reply(data, length, &(uint8_t){radio->board}, 1);
	case BOARD_REV_READ:
		return reply(data, length, "\0", 1);
	case SUPPORTED_PLATFORM_READ:
		return reply(data, length, "\0\0\0\2", 4);
	case VERSION_STRING_READ:
		return reply(data, length, radio->firmware_2026 ? "2026.01.3" : radio->usb_api >= 0x0106 ? "2022.09.1" : "2021.03.1", 9);
	case OPERACAKE_GET_BOARDS:
		return reply(data, length, "\xff\xff\xff\xff\xff\xff\xff\xff", 8);
	case PARTID_SERIALNO_READ:
		firmware_serial(index, &words[2]);
		return reply(data, length, words, 24);
	case GET_M0_STATE:
		if (radio->usb_api < 0x0106)
			break;
		stream_read_state(index, words);
		return reply(data, length, words, sizeof words);
	}
	return LIBUSB_ERROR_PIPE;
}

int firmware_control(int index, uint8_t request, uint16_t value, uint16_t high, uint8_t *data, uint16_t length)
{
	struct radio *radio = &bench->radios[index];
	bool starting = request == SET_TRANSCEIVER_MODE && value != MODE_OFF;
	clock_sleep(REQUEST_TICKS);
	if (starting)
		clock_wait(radio->switch_ticks);
	while (radio->wedged && !radio->unplugged)
		clock_sleep(TICKS_PER_SECOND / 100);
	if (radio->unplugged)
		return LIBUSB_ERROR_NO_DEVICE;
	pthread_mutex_lock(&firmware_lock);
	if (radio->stopping_mode && radio->idle_at <= clock_now())
		finish_stop(radio);
	int result = answer(index, request, value, high, data, length);
	apply_settings(radio);
	pthread_mutex_unlock(&firmware_lock);
	return result;
}
