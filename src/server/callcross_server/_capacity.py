"""Keeps count of the calls that a server has taken on."""

import threading
import time

import grpc

from callcross_server._limits import Limits


class Capacity:
    """A call holds a place from its arrival until it is answered, and a turn from when its request
    is read until its reply has left. Places bound the queue, and turns the memory.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._lock = threading.Lock()
        self._turn_ended = threading.Condition(self._lock)
        self._places = 0
        # For each call that has a turn, the time by which its client must have done its part.
        self._turns: dict[grpc.ServicerContext, float | None] = {}
        self.closed = False

    @property
    def idle(self) -> bool:
        with self._lock:
            return not self._places and not self._turns

    def close(self) -> None:
        """From now on there is no place for a new call."""
        with self._lock:
            self.closed = True

    def take_place(self) -> bool:
        with self._lock:
            if self.closed or self._places >= self._limits.calls:
                return False
            self._places += 1
            return True

    def leave_place(self) -> None:
        with self._lock:
            self._places -= 1

    def take_turn(self, call: grpc.ServicerContext) -> None:
        """Waits for a turn, which lasts until the call has ended."""
        with self._lock:
            while len(self._turns) >= self._limits.workers:
                self._turn_ended.wait()
            self._turns[call] = None
        if not call.add_callback(lambda: self._end_turn(call)):
            self._end_turn(call)

    def await_client(self, call: grpc.ServicerContext, waiting: bool) -> None:
        """Starts or stops the clock on the client's sending its request or taking its reply."""
        due = time.monotonic() + self._limits.transfer_seconds if waiting else None
        with self._lock:
            if call in self._turns:
                self._turns[call] = due

    def cancel_stalled(self) -> None:
        """Without this, a client that hangs in mid-transfer would keep its turn for ever."""
        now = time.monotonic()
        with self._lock:
            stalled = [call for call, due in self._turns.items() if due is not None and due < now]
        for call in stalled:
            call.cancel()
            # A call does not end while its connection is blocked in a write.
            self._end_turn(call)

    def _end_turn(self, call: grpc.ServicerContext) -> None:
        with self._lock:
            self._turns.pop(call, None)
            self._turn_ended.notify()
