# The one OpenMP region, and the reductions built on it.
#
# Work is split by the size of the problem alone, each part adds into a slot of its own, and the
# slots are summed in order. That is why the number of threads never changes a bit of the result.

cdef extern from "runtime/threads.h" nogil:
    ctypedef struct Interrupt:
        int raised
    const bint HSIC_HAS_OPENMP
    int hsic_largest_team
    int hsic_openmp_limit()
    size_t hsic_openmp_address()
    int thread_number "hsic_thread_number"()
    Py_ssize_t atomic_read "hsic_read"(Py_ssize_t* place)
    void atomic_write "hsic_write"(Py_ssize_t* place, Py_ssize_t value)
    Py_ssize_t fetch_add "hsic_fetch_add"(Py_ssize_t* place, Py_ssize_t value)
    void atomic_maximum "hsic_maximum"(double* place, double value)
    void* published "hsic_read"(void** place)
    void* claim "hsic_claim"(void** place, void* value)
    int64_t nanoseconds "hsic_nanoseconds"()
    void watch_signals "hsic_watch_signals"(Interrupt* interrupt)
    bint interrupted "hsic_interrupted"(Interrupt* interrupt)
    void watch_forks "hsic_watch_forks"()
    bint take_team "hsic_take_team"(double work)
    void return_team "hsic_return_team"(int64_t stall)
    void pause "hsic_pause"(int64_t waited)
    unsigned short float_mode "hsic_float_mode"()
    void set_float_mode "hsic_set_float_mode"(unsigned short mode)

cdef struct Team:
    int threads
    Interrupt* interrupt

ctypedef int (*Task)(void* context, Py_ssize_t index, Team team) noexcept nogil

cdef struct Queue:
    Task task
    void* context
    Py_ssize_t count, claimed, done, status
    int64_t emptied_at


cdef struct Rehearsal:
    # While it has a log, tasks that would be shared run one by one, and each adds a row: the number
    # of its region, its share of the predicted work, and the nanoseconds that it took.
    double* log
    Py_ssize_t room, count, regions

cdef Rehearsal rehearsal = Rehearsal(NULL, 0, 0, 0)


cdef inline void* publish(void** place, void* block) noexcept nogil:
    """For what is made when first wanted. Threads that race make equal blocks, and one is kept."""
    cdef void* kept = claim(place, block)
    if kept != block:
        release(block)
    return kept


cdef inline int run_task(Task task, void* context, Py_ssize_t index, Team team) noexcept nogil:
    return INTERRUPTED if interrupted(team.interrupt) else task(context, index, team)


cdef void work_through(Queue* queue, Team alone) noexcept nogil:
    cdef Py_ssize_t index = fetch_add(&queue.claimed, 1)
    cdef int status
    cdef int64_t idle_since
    while index < queue.count:
        if atomic_read(&queue.status) == OK:
            status = run_task(queue.task, queue.context, index, alone)
            if status != OK:
                atomic_write(&queue.status, status)
        fetch_add(&queue.done, 1)
        index = fetch_add(&queue.claimed, 1)
    if thread_number() == 0:
        # Only this thread hears Ctrl-C, so it must not sleep in the barrier while others work.
        idle_since = nanoseconds()
        while atomic_read(&queue.done) < queue.count:
            interrupted(alone.interrupt)
            pause(nanoseconds() - idle_since)
        queue.emptied_at = nanoseconds()


cdef int rehearse_tasks(Task task, void* context, Py_ssize_t count, double work,
                        Team alone) noexcept nogil:
    cdef Py_ssize_t index
    cdef int64_t start
    cdef double* row
    cdef int status = OK
    rehearsal.regions += 1
    for index in range(count):
        start = nanoseconds()
        status = status or task(context, index, alone)
        if rehearsal.count < rehearsal.room:
            row, rehearsal.count = rehearsal.log + 3 * rehearsal.count, rehearsal.count + 1
            row[0], row[1], row[2] = rehearsal.regions, work / count, nanoseconds() - start
    return status


cdef int run_tasks(Task task, void* context, Py_ssize_t count, double work,
                   Team team) noexcept nogil:
    """Run task(context, i) for every i < count. `work` is a rough total in nanoseconds."""
    cdef Queue queue
    cdef Py_ssize_t index
    cdef int status
    cdef bint alone_is_best = team.threads < 2 or count < 2 or work < LEAST_SHARED_WORK
    if rehearsal.log != NULL and not alone_is_best:
        return rehearse_tasks(task, context, count, work, Team(1, team.interrupt))
    if alone_is_best or not take_team(work):
        for index in range(count):
            status = task(context, 0, team) if index == 0 else run_task(task, context, index, team)
            if status != OK:
                return status
        return OK
    queue = Queue(task, context, count, 0, 0, OK, 0)
    cdef Queue* shared = &queue
    cdef Team alone = Team(1, team.interrupt)
    cdef int threads = min(team.threads, hsic_largest_team)
    cdef unsigned short mode = float_mode()
    # Always the whole team: libgomp ends and restarts threads whenever the number changes.
    with parallel(num_threads=threads):
        set_float_mode(mode)
        work_through(shared, alone)
    return_team(nanoseconds() - queue.emptied_at)
    return INTERRUPTED if interrupted(team.interrupt) else <int>queue.status


ctypedef int (*SlotTask)(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                         Team team) noexcept nogil

cdef struct Reduction:
    SlotTask task
    void* context
    Py_ssize_t slots, width, stride
    double* sums


cdef inline Py_ssize_t slots_for(Py_ssize_t rows, Py_ssize_t width) noexcept nogil:
    return max(1, min(rows // ROWS_IN_A_SLOT, <Py_ssize_t>MOST_SLOTS, MOST_SLOT_SUMS // width))


cdef int fill_slot(void* context, Py_ssize_t slot, Team team) noexcept nogil:
    cdef Reduction* job = <Reduction*>context
    cdef double* sums = job.sums + slot * job.stride
    clear(sums, job.stride)
    return job.task(job.context, slot, job.slots, sums, team)


cdef int reduce_slots(SlotTask task, void* context, Py_ssize_t slots, double work, double* total,
                      Py_ssize_t width, Team team) noexcept nogil:
    """Set total[:width] to the sum of what the task adds to each slot's sums."""
    cdef Reduction job = Reduction(task, context, slots, width, whole_panels(width), NULL)
    cdef Py_ssize_t slot
    cdef int status
    if slots == 1:
        clear(total, width)
        return task(context, 0, 1, total, team)
    job.sums = allocate(slots * job.stride)
    if job.sums == NULL:
        return NO_MEMORY
    status = run_tasks(fill_slot, &job, slots, work, team)
    if status == OK:
        for slot in range(1, slots):
            simd.add_scaled(job.sums, 1, job.sums, 1, job.sums + slot * job.stride, 0, width)
        memcpy(total, job.sums, width * sizeof(double))
    release(job.sums)
    return status


ctypedef void (*TileTask)(void* context, const Tile* tile, double* sums) noexcept nogil

cdef struct TileWalk:
    TileTask task
    void* context
    Py_ssize_t n


cdef int walk_strips(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                     Team team) noexcept nogil:
    cdef TileWalk* walk = <TileWalk*>context
    cdef Py_ssize_t end
    cdef Py_ssize_t top = (blocks_of(walk.n, STRIP_ROWS) - 1 - slot) * STRIP_ROWS  # longest first
    cdef Tile tile = Tile(0, 0, 0, walk.n)
    while top >= 0:
        end = min(top + STRIP_ROWS, walk.n)
        tile.column = 0
        while tile.column < end:
            if slots > 1 and interrupted(team.interrupt):
                return INTERRUPTED
            tile.row = top
            while tile.row < end:
                tile.width = min(<Py_ssize_t>TILE_WIDTH, tile.row + PANEL - tile.column)
                walk.task(walk.context, &tile, sums)
                tile.row += PANEL
            tile.column += TILE_WIDTH
        top -= slots * STRIP_ROWS
    return OK


cdef int reduce_tiles(TileTask task, void* context, Py_ssize_t n, double entry_work, double* total,
                      Py_ssize_t width, Team team) noexcept nogil:
    """As reduce_slots, with the task called once for every tile of the lower triangle."""
    cdef TileWalk walk = TileWalk(task, context, n)
    cdef double work = entry_work * n * n / 2
    cdef Py_ssize_t slots = min(blocks_of(n, STRIP_ROWS), <Py_ssize_t>MOST_SLOTS)
    if n <= MOST_ROWS_IN_CACHE and work < LEAST_SLOTTED_WORK:
        slots = 1
    return reduce_slots(walk_strips, &walk, slots, work, total, width, team)
