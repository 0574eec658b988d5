"""Certificates from a CA that is not fedmc's, as a hospital's own would issue them."""

import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

PEM = serialization.Encoding.PEM
USES = {"center": ExtendedKeyUsageOID.SERVER_AUTH, "node": ExtendedKeyUsageOID.CLIENT_AUTH}
KEYS = {
    "RSA": lambda: rsa.generate_private_key(65537, 2048),
    "P-256": lambda: ec.generate_private_key(ec.SECP256R1()),
    "P-384": lambda: ec.generate_private_key(ec.SECP384R1()),
    "P-521": lambda: ec.generate_private_key(ec.SECP521R1()),
    "Ed25519": ed25519.Ed25519PrivateKey.generate,
    "Ed448": ed448.Ed448PrivateKey.generate,
}


def named(name):
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def digest_for(key):
    edwards = isinstance(key, (ed25519.Ed25519PrivateKey, ed448.Ed448PrivateKey))
    return None if edwards else hashes.SHA256()


def key_text(key):
    return key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def request_text(name, key):
    builder = x509.CertificateSigningRequestBuilder().subject_name(named(name))
    return builder.sign(key, digest_for(key)).public_bytes(PEM)


class Holder:
    """A key and its certificate. `role` is ca, center or node; with no `issuer`, it is a root."""

    def __init__(self, name, role="ca", issuer=None, days=100, kind="P-256"):
        self.name, self.key = name, KEYS[kind]()
        issuer = issuer or self
        now = datetime.datetime.utcnow()
        builder = x509.CertificateBuilder(
            named(issuer.name),
            named(name),
            self.key.public_key(),
            x509.random_serial_number(),
            now - datetime.timedelta(days=400),
            now + datetime.timedelta(days=days),
        ).add_extension(x509.BasicConstraints(role == "ca", None), True)
        if role != "ca":
            loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
            builder = builder.add_extension(x509.ExtendedKeyUsage([USES[role]]), False)
            builder = builder.add_extension(x509.SubjectAlternativeName([loopback]), False)
        self.text = builder.sign(issuer.key, digest_for(issuer.key)).public_bytes(PEM)

    def install(self, folder, stem, links=b""):
        (folder / f"{stem}.crt").write_bytes(self.text + links)
        (folder / f"{stem}.key").write_bytes(key_text(self.key))
