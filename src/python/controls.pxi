# What Python can ask and set of the core as a whole.

def select_instruction_set(name):
    """Use this table of micro-kernels, or the fastest if None. Return all that the CPU can run."""
    global simd
    cdef const Kernels* found[3]
    cdef int k, count = supported_kernels(found)
    names = [found[k].name.decode() for k in range(count)]
    simd = found[names.index(name) if name in names else 0]
    return names


def instruction_set():
    return simd.name.decode()


def has_openmp():
    return HSIC_HAS_OPENMP


def openmp_limit():
    return hsic_openmp_limit()


def openmp_address():
    return hsic_openmp_address()


def largest_team():
    return hsic_largest_team


def limit_teams(int threads):
    """From now on, start no more threads than this, whatever a call asks for."""
    global hsic_largest_team
    hsic_largest_team = min(hsic_largest_team, threads)


def audit_allocations(int64_t refuse):
    """For tests: from now on count the blocks, and refuse the request with this number."""
    global audit
    audit = Audit(True, refuse, 0, 0)


def end_audit():
    """Return how many blocks were asked for, and how many more are held than at the start."""
    audit.running = False
    return audit.requests, audit.held


def set_most_tables(double count):
    """For tests of sampling on tables that could be listed. Return the old limit."""
    global most_tables
    count, most_tables = most_tables, count
    return count


def force_route(int route):
    """For tests and benchmarks: see forced_route. NO_ROUTE leaves the choice to the planner."""
    global forced_route
    forced_route = route


def rehearse(double[:, ::1] log):
    """For checks of the scheduling: see Rehearsal. None ends it. Return how many rows it filled."""
    global rehearsal
    filled, rehearsal = rehearsal.count, Rehearsal(NULL, 0, 0, 0)
    if log is not None and log.shape[1] == 3:
        rehearsal.log, rehearsal.room = &log[0, 0], log.shape[0]
    return filled
