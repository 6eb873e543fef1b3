/* Threads take blocks of every size, fill them, hand some to one another, and check them.
 * Built with ThreadSanitizer by test_block_cache.py. With -DRACE it has a race on purpose. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "runtime/memory.h"

#define THREADS 4
#define ROUNDS 4000
#define MAILBOXES 16
#define FILLED 256

typedef struct {
    size_t size;
    unsigned char mark, filled[FILLED];
} Message;

static Message *mailboxes[MAILBOXES];
static int damaged;
int unguarded;

static void check_and_release(Message *message) {
    if (!message) return;
    int whole = ((unsigned char *)message)[message->size - 1] == message->mark;
    for (int k = 0; k < FILLED; k++) whole &= message->filled[k] == message->mark;
    if (!whole) hsic_fetch_add(&damaged, 1);
    hsic_release(message);
}

static void *churn(void *seed) {
#ifdef RACE
    unguarded++; /* first, because the cache's atomics could put later ones in order */
#endif
    /* Pocketed, shelved, and large enough that a few force evictions. */
    static const size_t sizes[] = {300, 4000, 15872, 15873, 20000, 24000, 300000, 9 << 20};
    uint64_t state = (uintptr_t)seed;
    for (int round = 0; round < ROUNDS; round++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        size_t size = sizes[(state >> 33) % (round % 16 ? 7 : 8)];
        Message *message = hsic_allocate(size);
        if (!message || (uintptr_t)message % 64) abort();
        message->size = size;
        ((unsigned char *)message)[size - 1] = message->mark = state >> 56;
        memset(message->filled, message->mark, FILLED);
        check_and_release(state >> 40 & 1 ? message
                                          : hsic_swap(&mailboxes[(state >> 44) % MAILBOXES], message));
    }
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    size_t shelved = 0;
    hsic_start_memory();
    for (uintptr_t k = 0; k < THREADS; k++) pthread_create(threads + k, NULL, churn, (void *)k);
    for (int k = 0; k < THREADS; k++) pthread_join(threads[k], NULL);
    for (int k = 0; k < MAILBOXES; k++) check_and_release(mailboxes[k]);
    for (int shelf = 0; shelf < HSIC_SHELVES; shelf++)
        for (int slot = 0; slot < HSIC_SHELF_SLOTS; slot++)
            if (hsic_shelves[shelf].blocks[slot]) shelved += hsic_shelves[shelf].blocks[slot]->size;
    printf("damaged %d, reused %d, counted %d\n", damaged, shelved > 0, shelved == hsic_kept_bytes);
    return 0;
}
