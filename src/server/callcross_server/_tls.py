"""A server's TLS credentials, from PEM files."""

import ssl
from pathlib import Path
from typing import NoReturn

import grpc


def credentials(certificate: Path, key: Path, client_ca: Path | None) -> grpc.ServerCredentials:
    """With `client_ca`, a client must present a certificate that it signed.

    The files are tried with `ssl` first: gRPC takes any bytes, and fails later without a cause.
    """
    _require_certificates(certificate)
    _require_key(key, certificate)
    if client_ca is not None:
        _require_certificates(client_ca)
    return grpc.ssl_server_credentials(
        [(key.read_bytes(), certificate.read_bytes())],
        root_certificates=None if client_ca is None else client_ca.read_bytes(),
        require_client_auth=client_ca is not None,
    )


def _require_certificates(path: Path) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(path)
    except ssl.SSLError:
        raise ValueError(f"{path} is not a certificate in PEM form") from None


def _require_key(key: Path, certificate: Path) -> None:
    def refuse_password() -> NoReturn:
        raise ValueError(f"{key} is encrypted: give the key without a password")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, refuse_password)
    except ssl.SSLError as error:
        reason = f" ({error.reason.lower().replace('_', ' ')})" if error.reason else ""
        raise ValueError(f"{key} is not the PEM private key of {certificate}{reason}") from None
