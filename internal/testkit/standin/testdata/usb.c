// The part of libusb that libhackrf calls.
#define _GNU_SOURCE
#include "standin.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define MAX_PENDING 64
#define MIN_WAIT_NS 200000
#define MAX_WAIT_NS 20000000 // faults that the test sets are noticed within this

struct libusb_device {
	int radio;
};

struct libusb_device_handle {
	int radio, claim;
};

struct pending {
	struct libusb_transfer *transfer;
	struct schedule schedule;
	bool cancelled;
};

static struct libusb_device devices[MAX_RADIOS] = {{0}, {1}, {2}, {3}};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct pending queue[MAX_PENDING]; // in order of submission
static int queued;
static _Atomic bool claimed[MAX_RADIOS];  // by this process
static bool in_callback; // libusb runs one callback at a time, for all devices

int libusb_init(libusb_context **context)
{
	*context = (libusb_context *)devices;
	return bench_attach() ? 0 : LIBUSB_ERROR_OTHER;
}

void libusb_exit(libusb_context *context) {}

const char *libusb_strerror(int code)
{
	switch (code) {
	case LIBUSB_ERROR_ACCESS:
		return "Access denied (insufficient permissions)";
	case LIBUSB_ERROR_NO_DEVICE:
		return "No such device (it may have been disconnected)";
	case LIBUSB_ERROR_BUSY:
		return "Resource busy";
	case LIBUSB_ERROR_PIPE:
		return "Pipe error";
	}
	return "Other error";
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list)
{
	if (!context) // libusb would take its default context, which nobody has made.
		abort();
	ssize_t count = 0;
	*list = calloc(MAX_RADIOS + 1, sizeof **list);
	for (int i = 0; i < bench->radio_count; i++)
		if (!bench->radios[i].unplugged)
			(*list)[count++] = &devices[i];
	return count;
}

void libusb_free_device_list(libusb_device **list, int unref) { free(list); }

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *descriptor)
{
	*descriptor = (struct libusb_device_descriptor){
		.idVendor = 0x1d50,
		.idProduct = 0x6089,
		.bcdDevice = bench->radios[device->radio].usb_api,
		.iSerialNumber = 4,
	};
	return 0;
}

int libusb_open(libusb_device *device, libusb_device_handle **handle)
{
	if (bench->radios[device->radio].unplugged)
		return LIBUSB_ERROR_NO_DEVICE;
	if (bench->radios[device->radio].forbidden)
		return LIBUSB_ERROR_ACCESS;
	*handle = malloc(sizeof **handle);
	**handle = (struct libusb_device_handle){device->radio, -1};
	return 0;
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product)
{
	libusb_device_handle *handle = NULL;
	for (int i = 0; product == 0x6089 && i < bench->radio_count; i++)
		if (libusb_open(&devices[i], &handle) != LIBUSB_ERROR_NO_DEVICE)
			break;
	return handle;
}

int libusb_claim_interface(libusb_device_handle *handle, int interface)
{
	handle->claim = bench_claim(handle->radio);
	if (handle->claim < 0)
		return LIBUSB_ERROR_BUSY;
	claimed[handle->radio] = true;
	return 0;
}

int libusb_release_interface(libusb_device_handle *handle, int interface)
{
	if (handle->claim >= 0) {
		claimed[handle->radio] = false;
		close(handle->claim);
	}
	handle->claim = -1;
	return 0;
}

void libusb_close(libusb_device_handle *handle)
{
	libusb_release_interface(handle, 0);
	free(handle);
}

libusb_device *libusb_get_device(libusb_device_handle *handle) { return &devices[handle->radio]; }
int libusb_set_configuration(libusb_device_handle *handle, int configuration) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *handle, int interface) { return 0; }
int libusb_detach_kernel_driver(libusb_device_handle *handle, int interface) { return 0; }
void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}

int libusb_get_configuration(libusb_device_handle *handle, int *configuration)
{
	*configuration = 1;
	return 0;
}

int libusb_get_active_config_descriptor(libusb_device *device, struct libusb_config_descriptor **config)
{
	static struct libusb_config_descriptor only = {.bNumInterfaces = 1, .bConfigurationValue = 1};
	*config = &only;
	return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index, unsigned char *text, int room)
{
	uint32_t words[4];
	firmware_serial(handle->radio, words);
	return snprintf((char *)text, room, "%08x%08x%08x%08x", words[0], words[1], words[2], words[3]);
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t value,
			    uint16_t index, unsigned char *data, uint16_t length, unsigned timeout)
{
	return firmware_control(handle->radio, request, value, index, data, length);
}

// libhackrf uses this only to program the CPLD.
int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data, int length,
			 int *transferred, unsigned timeout)
{
	return LIBUSB_ERROR_PIPE;
}

struct libusb_transfer *libusb_alloc_transfer(int packets) { return calloc(1, sizeof(struct libusb_transfer)); }

static struct pending *find(const struct libusb_transfer *transfer)
{
	for (int i = 0; i < queued; i++)
		if (queue[i].transfer == transfer)
			return &queue[i];
	return NULL;
}

static void dequeue(struct pending *pending)
{
	queued--;
	memmove(pending, pending + 1, (queue + queued - pending) * sizeof *pending);
}

void libusb_free_transfer(struct libusb_transfer *transfer)
{
	pthread_mutex_lock(&lock);
	struct pending *pending = find(transfer);
	if (pending)
		dequeue(pending);
	pthread_mutex_unlock(&lock);
	if (transfer && transfer->flags & LIBUSB_TRANSFER_FREE_BUFFER)
		free(transfer->buffer);
	free(transfer);
}

// When the TX callback refuses its first buffer, libhackrf tests a status that it never set. An
// optimised build goes on to submit the flush, and any other may fail the start. Debian's build
// fails in the same way if that flush is refused. Only the flush owns its buffer.
static bool is_flush_of_nothing(const struct libusb_transfer *transfer)
{
	return transfer->flags & LIBUSB_TRANSFER_FREE_BUFFER && !stream_has_begun(transfer->dev_handle->radio);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
	int radio = transfer->dev_handle->radio, result = 0;
	pthread_mutex_lock(&lock);
	if (find(transfer))
		result = LIBUSB_ERROR_BUSY;
	else if (bench->radios[radio].unplugged)
		result = LIBUSB_ERROR_NO_DEVICE;
	else if (is_flush_of_nothing(transfer) && bench->radios[radio].unoptimised_library)
		result = LIBUSB_ERROR_OTHER;
	else
		queue[queued++] = (struct pending){transfer, stream_accept(radio, transfer)};
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	return result;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
	pthread_mutex_lock(&lock);
	struct pending *pending = find(transfer);
	if (pending) {
		pending->cancelled = true;
		stream_cancel(transfer->dev_handle->radio);
	}
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	return pending ? 0 : LIBUSB_ERROR_NOT_FOUND;
}

// Returns the first transfer that has ended, with its status set, or else how long to wait.
static struct pending *next_ended(int64_t *wait_ns)
{
	ticks now = clock_now();
	for (struct pending *p = queue; p < queue + queued; p++) {
		const struct radio *radio = &bench->radios[p->transfer->dev_handle->radio];
		if (radio->unplugged || p->cancelled) {
			p->transfer->status = radio->unplugged ? LIBUSB_TRANSFER_NO_DEVICE : LIBUSB_TRANSFER_CANCELLED;
			return p;
		}
		if (radio->stalled || p->schedule.done == NEVER)
			continue;
		if (p->schedule.done <= now) {
			p->transfer->status = LIBUSB_TRANSFER_COMPLETED;
			return p;
		}
		int64_t due_ns = clock_wall_ns(p->schedule.done - now);
		if (due_ns < *wait_ns)
			*wait_ns = due_ns < MIN_WAIT_NS ? MIN_WAIT_NS : due_ns;
	}
	return NULL;
}

static void complete(struct pending ended)
{
	struct libusb_transfer *transfer = ended.transfer;
	transfer->actual_length = transfer->status == LIBUSB_TRANSFER_COMPLETED ? transfer->length : 0;
	if (transfer->actual_length && transfer->endpoint & LIBUSB_ENDPOINT_IN)
		stream_fill(transfer->dev_handle->radio, ended.schedule, transfer);
	transfer->callback(transfer);
}

// Handles one event or waits a little; libhackrf calls it in a loop.
int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout)
{
	int64_t wait_ns = MAX_WAIT_NS;
	pthread_mutex_lock(&lock);
	struct pending *pending = in_callback ? NULL : next_ended(&wait_ns);
	if (pending) {
		struct pending ended = *pending;
		dequeue(pending);
		in_callback = true;
		pthread_mutex_unlock(&lock);
		complete(ended);
		pthread_mutex_lock(&lock);
		in_callback = false;
	} else {
		struct timespec until;
		clock_gettime(CLOCK_MONOTONIC, &until);
		wait_ns += until.tv_nsec;
		until = (struct timespec){until.tv_sec + wait_ns / 1000000000, wait_ns % 1000000000};
		pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &until);
	}
	pthread_mutex_unlock(&lock);
	return 0;
}

void libusb_interrupt_event_handler(libusb_context *context) { pthread_cond_broadcast(&changed); }

// A host calls this when it is idle. Unless a transfer waits for it, the clock may then run on by span.
void usb_renew_lease(ticks span)
{
	int64_t wait_ns = 0;
	pthread_mutex_lock(&lock);
	bool idle = !in_callback && !next_ended(&wait_ns);
	for (int i = 0; i < MAX_RADIOS; i++)
		if (claimed[i] && (idle || !bench->radios[i].lease_end))
			clock_lease(i, span);
	pthread_mutex_unlock(&lock);
}
