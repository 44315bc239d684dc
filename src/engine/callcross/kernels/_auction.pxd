from ._depth cimport Depth
from ._price cimport Plan
from ._results cimport Clearing, MatchResult


cdef Clearing clear_now(Depth bids, Depth asks, const Plan* plan)
cdef MatchResult trade(Depth bids, Depth asks, const Plan* plan)
