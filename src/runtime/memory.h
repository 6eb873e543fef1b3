/* The block cache. Fresh pages cost more than the arithmetic done on them, so a few recent blocks are
 * kept, on a shelf for each thread so that they come back to the cache that holds them. Shelves
 * change by atomic swaps alone: a lock could be left held across a fork. */
#ifndef HSIC_MEMORY_H
#define HSIC_MEMORY_H

#include <stdint.h>
#include <stdlib.h>

#include "atomics.h"
#include "system.h"

#define HSIC_SHELVES 8
#define HSIC_SHELF_SLOTS 12
#define HSIC_KEPT_LIMIT ((size_t)64 << 20)
#define HSIC_HUGE_PAGE ((size_t)2 << 20)
#define HSIC_SMALL_STEP 512
#define HSIC_SMALL_SIZES 32
#define HSIC_SMALL_DEPTH 4
#define HSIC_MIDDLING_SLOTS 4
#define HSIC_LARGEST_MIDDLING ((size_t)128 << 10)
#define HSIC_SMALLEST_SHELVED ((size_t)HSIC_SMALL_STEP * (HSIC_SMALL_SIZES - 1) + 1)
#ifdef HSIC_SANITIZE
#define HSIC_REUSES_BLOCKS 0 /* reuse would hide overruns and stale pointers */
#else
#define HSIC_REUSES_BLOCKS 1
#endif

typedef struct {
    void *allocation;
    size_t size;
    int shelf;
} BlockHeader;

static struct {
    BlockHeader *blocks[HSIC_SHELF_SLOTS];
    size_t sizes[HSIC_SHELF_SLOTS]; /* hints: a block's header may be read only by its holder */
} hsic_shelves[HSIC_SHELVES];
static size_t hsic_kept_bytes, hsic_evictions;

static inline BlockHeader *hsic_swap_block(int shelf, int slot, BlockHeader *block) {
    size_t added = block ? block->size : 0;
    hsic_write(&hsic_shelves[shelf].sizes[slot], added);
    BlockHeader *taken = hsic_swap(&hsic_shelves[shelf].blocks[slot], block);
    hsic_fetch_add(&hsic_kept_bytes, added - (taken ? taken->size : 0));
    return taken;
}

static inline void hsic_free_block(BlockHeader *block) {
    if (block) free(block->allocation);
}

/* A test of 30 rows takes a few microseconds, of which malloc would take a tenth. So each thread
 * also keeps a few small blocks of each size to itself, and frees them when it ends. It keeps
 * a few middling ones too, because the threads of a screen would contend for the shelves' total. */
typedef struct {
    BlockHeader *blocks[HSIC_SMALL_SIZES][HSIC_SMALL_DEPTH];
    int counts[HSIC_SMALL_SIZES];
    BlockHeader *middling[HSIC_MIDDLING_SLOTS];
} Pocket;

static void hsic_empty_pocket(void *own) {
    Pocket *pocket = own;
    if (!pocket) return;
    for (int steps = 0; steps < HSIC_SMALL_SIZES; steps++)
        while (pocket->counts[steps]) hsic_free_block(pocket->blocks[steps][--pocket->counts[steps]]);
    for (int slot = 0; slot < HSIC_MIDDLING_SLOTS; slot++) hsic_free_block(pocket->middling[slot]);
    free(pocket);
}

/* Call once, before any thread allocates. */
static inline void hsic_start_memory(void) { hsic_start_own_pointers(hsic_empty_pocket); }

static inline int hsic_serves(size_t size, size_t wanted) { return wanted <= size && size <= wanted + wanted / 4; }

/* Returns a block for which the pocket has no room: this one, an older one, or NULL. */
static inline BlockHeader *hsic_pocket_block(BlockHeader *block) {
    Pocket *pocket = hsic_own_pointer();
    size_t steps = block->size / HSIC_SMALL_STEP;
    if (!pocket && (pocket = calloc(1, sizeof(Pocket))) && !hsic_set_own_pointer(pocket)) {
        free(pocket);
        pocket = NULL;
    }
    if (!pocket) return block;
    if (block->size < HSIC_SMALLEST_SHELVED) {
        if (pocket->counts[steps] == HSIC_SMALL_DEPTH) return block;
        pocket->blocks[steps][pocket->counts[steps]++] = block;
        return NULL;
    }
    for (int slot = 0; block && slot < HSIC_MIDDLING_SLOTS; slot++) {
        BlockHeader *older = pocket->middling[slot];
        pocket->middling[slot] = block, block = older;
    }
    return block;
}

/* For tests. During an audit, blocks are counted as they come and go, and one request is refused. */
typedef struct {
    int running;
    int64_t refuse, requests, held;
} Audit;
static Audit hsic_audit;

static inline int hsic_audit_refuses(void) {
    if (hsic_fetch_add(&hsic_audit.requests, 1) == hsic_audit.refuse) return 1;
    hsic_fetch_add(&hsic_audit.held, 1);
    return 0;
}

/* Uninitialised and aligned to a cache line. NULL if there is no room. */
static void *hsic_allocate(size_t size) {
    int shelf = 0;
    if (hsic_audit.running && hsic_audit_refuses()) return NULL;
    if (HSIC_REUSES_BLOCKS && size < HSIC_SMALLEST_SHELVED) {
        Pocket *pocket = hsic_own_pointer();
        size_t steps = (size + HSIC_SMALL_STEP - 1) / HSIC_SMALL_STEP;
        if (pocket && pocket->counts[steps]) return pocket->blocks[steps][--pocket->counts[steps]] + 1;
        size = steps * HSIC_SMALL_STEP;
    } else if (HSIC_REUSES_BLOCKS) {
        Pocket *pocket = hsic_own_pointer();
        for (int slot = 0; pocket && slot < HSIC_MIDDLING_SLOTS; slot++) {
            BlockHeader *block = pocket->middling[slot];
            if (!block || !hsic_serves(block->size, size)) continue;
            pocket->middling[slot] = NULL;
            return block + 1;
        }
        shelf = hsic_thread_number() % HSIC_SHELVES;
        for (int slot = 0; slot < HSIC_SHELF_SLOTS; slot++) {
            if (!hsic_serves(hsic_read(&hsic_shelves[shelf].sizes[slot]), size)) continue;
            BlockHeader *block = hsic_swap_block(shelf, slot, NULL);
            if (block && block->size >= size) return block + 1;
            hsic_free_block(block);
        }
    }
    char *allocation = malloc(size + sizeof(BlockHeader) + 63);
    if (!allocation) return NULL;
    uintptr_t start = ((uintptr_t)allocation + sizeof(BlockHeader) + 63) & ~(uintptr_t)63;
    if (size >= HSIC_HUGE_PAGE) hsic_prefer_huge_pages(start, size);
    ((BlockHeader *)start)[-1] = (BlockHeader){allocation, size, shelf};
    return (void *)start;
}

static void hsic_release(void *memory) {
    if (!memory) return;
    if (hsic_audit.running) hsic_fetch_add(&hsic_audit.held, -1);
    BlockHeader *block = (BlockHeader *)memory - 1;
    if (HSIC_REUSES_BLOCKS && block->size <= HSIC_LARGEST_MIDDLING && !(block = hsic_pocket_block(block))) return;
    if (!HSIC_REUSES_BLOCKS || block->size < HSIC_SMALLEST_SHELVED || block->size > HSIC_KEPT_LIMIT / 2) {
        hsic_free_block(block);
        return;
    }
    for (int tries = 0; tries < HSIC_SHELVES * HSIC_SHELF_SLOTS &&
                        hsic_read(&hsic_kept_bytes) + block->size > HSIC_KEPT_LIMIT; tries++) {
        size_t turn = hsic_fetch_add(&hsic_evictions, 1);
        hsic_free_block(hsic_swap_block(turn / HSIC_SHELF_SLOTS % HSIC_SHELVES,
                                        turn % HSIC_SHELF_SLOTS, NULL));
    }
    int slot = 0;
    while (slot < HSIC_SHELF_SLOTS && hsic_read(&hsic_shelves[block->shelf].sizes[slot])) slot++;
    if (slot == HSIC_SHELF_SLOTS) slot = hsic_fetch_add(&hsic_evictions, 1) % HSIC_SHELF_SLOTS;
    hsic_free_block(hsic_swap_block(block->shelf, slot, block));
}

#endif
