"""A live side's price levels, with running totals: every change and query is logarithmic."""

from libc.string cimport memcpy, memset

from ._depth cimport Run
from ._machine cimport prefetch
from ._memory cimport release, take


cdef enum:
    DEEPEST = 64  # an AVL tree of 2^31 levels is at most 45 deep


cdef int reserve_levels(Levels* levels, Py_ssize_t more) except -1 nogil:
    """After this, `more` new levels need no memory."""
    cdef Py_ssize_t used = max(levels.used, 1)
    if used + more <= levels.capacity:
        return 0
    cdef Py_ssize_t capacity = max(2 * used, used + more, 16)
    cdef Level* nodes = <Level*>take(capacity * sizeof(Level))
    if levels.nodes:
        memcpy(nodes, levels.nodes, used * sizeof(Level))
    else:
        memset(nodes, 0, sizeof(Level))
    release(levels.nodes)
    levels.nodes, levels.used, levels.capacity = nodes, used, capacity
    return 0


cdef int32_t adjust(Levels* levels, int64_t key, int64_t quantity, int32_t orders) noexcept nogil:
    """Adds to a level and returns its number. A level lasts as long as it has orders."""
    cdef Level* nodes = levels.nodes
    cdef int32_t number = levels.root
    while number:
        nodes[number].total += quantity
        if nodes[number].key == key:
            nodes[number].quantity += quantity
            nodes[number].orders += orders
            if nodes[number].orders == 0:
                levels.root = unlink(nodes, levels.root, key)
                nodes[number].child[0], levels.free = levels.free, number
            return number
        number = nodes[number].child[key > nodes[number].key]

    number = levels.free
    if number:
        levels.free = nodes[number].child[0]
    else:
        number = levels.used
        levels.used += 1
    nodes[number].key, nodes[number].quantity, nodes[number].orders = key, quantity, orders
    levels.root = link(nodes, levels.root, number)
    return number


cdef void trim(Levels* levels, const int32_t* numbers, Py_ssize_t count) noexcept nogil:
    """Mends the tree after these, its best levels, were changed in place. Few may have orders."""
    cdef Level* nodes = levels.nodes
    cdef Py_ssize_t i
    if count:
        levels.root = keep_after(nodes, levels.root, nodes[numbers[count - 1]].key)
    for i in range(count):
        if nodes[numbers[i]].orders:
            levels.root = link(nodes, levels.root, numbers[i])
        else:
            nodes[numbers[i]].child[0], levels.free = levels.free, numbers[i]


cdef int32_t keep_after(Level* nodes, int32_t top, int64_t key) noexcept nogil:
    while top and nodes[top].key <= key:
        top = nodes[top].child[1]
    if not top:
        return 0
    return join(nodes, keep_after(nodes, nodes[top].child[0], key), top, nodes[top].child[1])


cdef int32_t join(Level* nodes, int32_t better, int32_t middle, int32_t worse) noexcept nogil:
    """One tree from two and the level between. `better` is at most one taller than `worse`."""
    if nodes[worse].height <= nodes[better].height + 1:
        nodes[middle].child[0], nodes[middle].child[1] = better, worse
        return refresh(nodes, middle)
    nodes[worse].child[0] = join(nodes, better, middle, nodes[worse].child[0])
    return balance(nodes, worse)


cdef int32_t link(Level* nodes, int32_t top, int32_t new) noexcept nogil:
    if not top:
        nodes[new].child[0] = nodes[new].child[1] = 0
        return refresh(nodes, new)
    cdef int way = nodes[new].key > nodes[top].key
    nodes[top].child[way] = link(nodes, nodes[top].child[way], new)
    return balance(nodes, top)


cdef int32_t unlink(Level* nodes, int32_t top, int64_t key) noexcept nogil:
    cdef int way = key > nodes[top].key
    if key != nodes[top].key:
        nodes[top].child[way] = unlink(nodes, nodes[top].child[way], key)
        return balance(nodes, top)
    cdef int32_t heir = nodes[top].child[1]
    if not heir:
        return nodes[top].child[0]
    while nodes[heir].child[0]:
        heir = nodes[heir].child[0]
    cdef int32_t worse = unlink(nodes, nodes[top].child[1], nodes[heir].key)
    nodes[heir].child[0], nodes[heir].child[1] = nodes[top].child[0], worse
    return balance(nodes, heir)


cdef int32_t balance(Level* nodes, int32_t top) noexcept nogil:
    cdef int lean = nodes[nodes[top].child[1]].height - nodes[nodes[top].child[0]].height
    if -1 <= lean <= 1:
        return refresh(nodes, top)
    cdef int way = lean > 0
    cdef int32_t tall = nodes[top].child[way]
    if nodes[nodes[tall].child[1 - way]].height > nodes[nodes[tall].child[way]].height:
        nodes[top].child[way] = lift(nodes, tall, 1 - way)
    return lift(nodes, top, way)


cdef int32_t lift(Level* nodes, int32_t top, int way) noexcept nogil:
    """A rotation: the child on one side takes its parent's place."""
    cdef int32_t child = nodes[top].child[way]
    nodes[top].child[way] = nodes[child].child[1 - way]
    nodes[child].child[1 - way] = refresh(nodes, top)
    return refresh(nodes, child)


cdef inline int32_t refresh(Level* nodes, int32_t top) noexcept nogil:
    cdef Level* better = &nodes[nodes[top].child[0]]
    cdef Level* worse = &nodes[nodes[top].child[1]]
    nodes[top].total = better.total + nodes[top].quantity + worse.total
    nodes[top].height = max(better.height, worse.height) + 1
    return top


cdef inline Run run_of(const Level* nodes, int32_t number, int64_t skipped) noexcept nogil:
    """A level's units, given the quantity ahead of its whole subtree."""
    cdef int64_t before = skipped + nodes[nodes[number].child[0]].total
    return Run(nodes[number].key, before, before + nodes[number].quantity)


cdef int64_t key_holding(const Levels* levels, int64_t unit) noexcept nogil:
    cdef Run run
    cdef int32_t number = levels.root
    cdef int64_t skipped = 0
    while number:
        run = run_of(levels.nodes, number, skipped)
        if unit <= run.before:
            number = levels.nodes[number].child[0]
        elif unit > run.through:
            number, skipped = levels.nodes[number].child[1], run.through
        else:
            break
    return run.key


cdef int64_t quantity_through(const Levels* levels, int64_t key) noexcept nogil:
    cdef int32_t number = levels.root
    cdef int64_t skipped = 0
    while number:
        if key < levels.nodes[number].key:
            number = levels.nodes[number].child[0]
        else:
            skipped = run_of(levels.nodes, number, skipped).through
            number = levels.nodes[number].child[1]
    return skipped


cdef Py_ssize_t list_best(const Levels* levels, int64_t units, int32_t* numbers) noexcept nogil:
    """Writes the numbers of the best levels, enough to hold `units`, and returns how many."""
    cdef int32_t path[DEEPEST]
    cdef int32_t number = levels.root
    cdef Py_ssize_t depth = 0, count = 0
    while units > 0:
        while number:
            path[depth] = number
            depth += 1
            prefetch(&levels.nodes[levels.nodes[number].child[1]])
            number = levels.nodes[number].child[0]
        depth -= 1
        numbers[count] = path[depth]
        count += 1
        units -= levels.nodes[path[depth]].quantity
        number = levels.nodes[path[depth]].child[1]
    return count


cdef int64_t crossing_volume(const Levels* bids, const Levels* asks) noexcept nogil:
    """Descends both trees at once. Each step settles that one level trades fully, or not at all."""
    cdef int32_t bid_level = bids.root, ask_level = asks.root
    cdef int64_t bought = 0, sold = 0
    cdef Run bid, ask
    while bid_level and ask_level:
        bid, ask = run_of(bids.nodes, bid_level, bought), run_of(asks.nodes, ask_level, sold)
        if bid.key + ask.key > 0:
            if bid.before >= ask.before:
                bid_level = bids.nodes[bid_level].child[0]
            else:
                ask_level = asks.nodes[ask_level].child[0]
        elif bid.through <= ask.through:
            bid_level, bought = bids.nodes[bid_level].child[1], bid.through
        else:
            ask_level, sold = asks.nodes[ask_level].child[1], ask.through
    return sold if bid_level else bought
