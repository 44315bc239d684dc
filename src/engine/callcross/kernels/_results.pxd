cdef class Clearing:
    cdef readonly object price, price_range, volume, surplus


cdef class MatchResult(Clearing):
    cdef readonly object trades, bid_fills, ask_fills
