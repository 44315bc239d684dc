"""The address at which a server listens."""

import os
import re
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple, Self

_HOST_AND_PORT = re.compile(r"(?:\[([^\[\]]+)\]|([^\[\]:]+)):([0-9]{1,5})")


class Address(NamedTuple):
    host: IPv4Address | IPv6Address
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """A name becomes one address, IPv4 if it has one.

        Given the name itself, gRPC would be content to bind any of its addresses, and so two
        servers could share "localhost:50051".
        """
        found = _HOST_AND_PORT.fullmatch(text)
        if not found or int(found[3]) > 65535:
            raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
        host = found[1] or found[2]
        try:
            entries = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise ValueError(f"there is no host {host!r}") from None
        hosts = [ip_address(entry[4][0]) for entry in entries]
        return cls(min(hosts, key=lambda host: host.version), int(found[3]))

    def require_free(self) -> None:
        """Tries the address, because gRPC's own error does not say why it cannot be used."""
        family = socket.AF_INET6 if self.host.version == 6 else socket.AF_INET
        try:
            socket.create_server((str(self.host), self.port), family=family).close()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise ValueError(f"cannot listen on {self}: {cause}") from None

    def __str__(self) -> str:
        host = f"[{self.host}]" if self.host.version == 6 else self.host
        return f"{host}:{self.port}"
