// A plugin for qemu that counts how often each block of code runs between the guest's two marks, at
// the addresses START and STOP. At each STOP it prints "address instructions times" for each block
// that ran. Only the marking thread counts, since Go's others wake by the wall clock.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

// Debian does not ship qemu-plugin.h.
struct qemu_plugin_tb;
uint64_t qemu_plugin_tb_vaddr(const struct qemu_plugin_tb *);
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t id, struct qemu_plugin_tb *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, void (*)(unsigned thread, void *), int flags, void *);

int qemu_plugin_version = API_VERSION;

struct block {
	uint64_t address, instructions, times;
	struct block *next;
};

static struct block *_Atomic blocks;
static _Atomic int counted = -1;

static void executed(unsigned thread, void *data)
{
	struct block *block = data;
	if (block->address == START) {
		counted = thread;
	} else if (block->address == STOP) {
		counted = -1;
		for (block = blocks; block; block->times = 0, block = block->next)
			if (block->times)
				printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", block->address, block->instructions, block->times);
		fflush(stdout);
	} else if (thread == counted) {
		block->times++;
	}
}

// qemu translates one block at a time.
static void translated(uint64_t id, struct qemu_plugin_tb *code)
{
	struct block *block = malloc(sizeof *block);
	*block = (struct block){qemu_plugin_tb_vaddr(code), qemu_plugin_tb_n_insns(code), 0, blocks};
	blocks = block;
	qemu_plugin_register_vcpu_tb_exec_cb(code, executed, 0, block);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	return 0;
}
