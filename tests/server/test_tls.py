"""TLS and mutual TLS."""

import datetime
import ipaddress

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from callcross_server import Client
from tests.server.messages import ASKS, BIDS
from tests.server.process import PATIENCE


def issue(folder, name, issuer=None, days=1, password=None):
    """Writes NAME.pem and NAME.key. With no issuer, it is an authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer_name, issuer_key = issuer or (subject, key)
    now = datetime.datetime.now(datetime.UTC)
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    certificate = (
        x509.CertificateBuilder(issuer_name, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - datetime.timedelta(days=2))
        .not_valid_after(now + datetime.timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([loopback]), critical=False)
        .sign(issuer_key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    encryption = (
        serialization.BestAvailableEncryption(password)
        if password
        else serialization.NoEncryption()
    )
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, encryption)
    )
    return subject, key


@pytest.fixture(autouse=True)
def certificates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours, theirs = issue(tmp_path, "ca"), issue(tmp_path, "other-ca")
    issue(tmp_path, "server", ours)
    issue(tmp_path, "member", ours)
    issue(tmp_path, "lapsed", ours, days=-1)
    issue(tmp_path, "locked", ours, password=b"password")
    issue(tmp_path, "stranger", theirs)


@pytest.fixture
def outcome(tmp_path):
    """Calls a server, trusting `authority` and presenting the certificate `name`."""

    def call(server, authority, name=None):
        files = [f"{authority}.pem", *([f"{name}.key", f"{name}.pem"] if name else [])]
        credentials = authority and grpc.ssl_channel_credentials(
            *[(tmp_path / file).read_bytes() for file in files]
        )
        with Client(server.address, credentials=credentials, timeout=PATIENCE) as client:
            try:
                return client.match(BIDS, ASKS).volume
            except grpc.RpcError as error:
                return error.code().name

    return call


TLS = ["--tls-cert", "server.pem", "--tls-key", "server.key"]


def test_tls(start, outcome):
    server = start(*TLS)
    assert outcome(server, None) == "UNAVAILABLE"
    assert outcome(server, "other-ca") == "UNAVAILABLE"
    assert outcome(server, "ca") == 10


def test_mutual_tls_admits_only_a_valid_certificate_of_its_authority(start, outcome):
    server = start(*TLS, "--tls-client-ca", "ca.pem", "--insecure")
    assert outcome(server, None) == "UNAVAILABLE"
    for name in None, "stranger", "lapsed":
        assert outcome(server, "ca", name) == "UNAVAILABLE"
    assert outcome(server, "ca", "member") == 10
    server.stop()
    assert len(server.calls()) == 1


def test_tls_needs_no_insecure_to_listen_beyond_loopback(refused, server):
    # The port is taken, so the server gets as far as binding and no further.
    everywhere = server.address.replace("127.0.0.1", "0.0.0.0")
    assert "Address already in use" in refused(*TLS, "--listen", everywhere)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tls-cert server.pem", "TLS needs both --tls-cert and --tls-key"),
        ("--tls-client-ca ca.pem", "TLS needs both --tls-cert and --tls-key"),
        ("--tls-cert missing.pem --tls-key server.key", "'missing.pem' does not exist"),
        ("--tls-cert server.key --tls-key server.pem", "server.key is not a certificate"),
        ("--tls-cert server.pem --tls-key member.key", "member.key is not the PEM private key"),
        ("--tls-cert locked.pem --tls-key locked.key", "locked.key is encrypted"),
        (" ".join([*TLS, "--tls-client-ca", "ca.key"]), "ca.key is not a certificate"),
    ],
)
def test_bad_files(refused, flags, words):
    assert words in refused(*flags.split())
